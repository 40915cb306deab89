/* The start of every bare-metal test: a 64 KiB ROM that copies itself to address 0, enters the test's home mode
 * (BITS is 16, 32 or 64; flat, privilege level 0) and falls into the test. Checks run only in the home mode. What
 * QEMU 7.2 lacks or gets wrong stands between `#ifndef QEMU` and `#endif`. */

/* The test board's ports: see board.ts. */
#define INTERRUPT_PORT 0xe0
#define NMI_PORT 0xe1
#define DMA_PORT 0xe2
#define LOG_PORT 0xe9
#define STOP_PORT 0xf4

        .equ DE, 0; .equ DB, 1; .equ NMI, 2; .equ BP, 3; .equ OV, 4; .equ BR, 5; .equ UD, 6; .equ NM, 7
        .equ DOUBLE, 8; .equ TS, 10; .equ NP, 11; .equ SS, 12; .equ GP, 13; .equ PF, 14; .equ AC, 17
        .equ VECTORS, 40

        .equ CARRY, 1; .equ TRAP, 0x100; .equ INTERRUPTS, 0x200; .equ IOPL3, 0x3000; .equ NESTED, 0x4000
        .equ RESUME, 0x10000; .equ VIRTUAL, 0x20000; .equ ALIGNMENT, 0x40000
        .equ CR0_PE, 1; .equ CR0_TS, 8; .equ CR0_WP, 0x10000; .equ CR0_AM, 0x40000; .equ CR0_PG, 0x80000000
        .equ CR4_TSD, 4; .equ CR4_DE, 8; .equ CR4_PSE, 0x10; .equ CR4_PAE, 0x20; .equ CR4_PGE, 0x80
        .equ EFER, 0xc0000080; .equ EFER_SCE, 1; .equ EFER_LME, 0x100; .equ EFER_LMA, 0x400; .equ EFER_NXE, 0x800

        /* Selectors, in the order that SYSENTER and SYSCALL need. A to D are free for tests, 16 bytes each. */
        .equ CODE32, 0x08; .equ DATA, 0x10; .equ USER32, 0x1b; .equ USER_DATA, 0x23; .equ USER64, 0x2b
        .equ CODE64, 0x30; .equ TASK, 0x40; .equ CODE16, 0x50; .equ A, 0x60; .equ B, 0x70; .equ C, 0x80; .equ D, 0x90
        .equ GDT_END, 0xa0

        /* Page table entries, and the bits of a page fault's error code. */
        .equ P, 1; .equ W, 2; .equ U, 4; .equ ACCESSED, 0x20; .equ DIRTY, 0x40; .equ LARGE, 0x80; .equ GLOBAL, 0x100
        .equ RESERVED, 8; .equ FETCH, 0x10; .equ NX_HIGH, 0x80000000

        .equ GDT, 0x400; .equ TSS, 0x500; .equ IDT, 0x800; .equ IMAGE_END, 0xa000
        .equ USER_STACK, 0xb000; .equ INNER_STACK, 0xc000; .equ STACK, 0xd000; .equ SPARE_STACK, 0xe000
        /* One-to-one maps of the first 2 MiB: with 8-byte entries, and with 4-byte entries. */
        .equ PML4, 0x10000; .equ PDPT, 0x11000; .equ PD, 0x12000; .equ PT, 0x13000; .equ PD32, 0x14000; .equ PT32, 0x15000
        .equ SCRATCH, 0x100000
        .equ IO_MAP, 0x68; .equ TSS_LIMIT, IO_MAP + 0x20

#if BITS == 64
#define AX %rax
#define SP %rsp
#define WORD 8
#define HOME_CODE CODE64
#define USER_CODE USER64
#define HOME .code64
#define IRET iretq
#else
#define AX %eax
#define SP %esp
#define WORD 4
#define HOME_CODE CODE32
#define USER_CODE USER32
#define IRET iretl
#if BITS == 32
#define HOME .code32
#else
#define HOME .code16
#endif
#endif
#define GATE(vector) (IDT + 2 * WORD * (vector))

/* Checks a register or a memory word, or some bits of it. Registers and flags are kept. */
#define QUOTED(text) #text
#define EXPECT(actual, expected) check __LINE__, QUOTED(actual), -1, expected
#define EXPECT_BITS(actual, mask, expected) check __LINE__, QUOTED(actual), QUOTED(mask), expected
/* The code between TRY and CATCH must raise this exception, with this saved IP. It continues in the home mode, with
 * the general registers as they were, but for the stack pointer. */
#define TRY movl $9f, %ss:recovery
#define CATCH(vector, code, ip) int3; HOME; 9: EXPECT(caught, vector); EXPECT(error, code); EXPECT(saved_ip, ip)
/* The same for code that must raise nothing. */
#define DONE int3; 8: HOME; 9: EXPECT(caught, BP); EXPECT(saved_ip, 8b)
#define FAULTS(vector, code, ...) TRY; 7: __VA_ARGS__; CATCH(vector, code, 7b)
#define USER_FAULTS(vector, code, ...) TRY; user; 7: __VA_ARGS__; CATCH(vector, code, 7b)
#define FINISH out %al, $STOP_PORT

.macro check line, actual, mask, expected:vararg
        push AX
        mov \actual, AX
        mov AX, record
        mov $(\mask), AX
        mov AX, record + 8
        mov $(\expected), AX
        movw $\line, record + 24
        call report
        pop AX
.endm

/* Drops to privilege level 3. */
.macro user flags=0, code=USER_CODE
        push $USER_DATA
        push $USER_STACK
        push $(\flags | 2)
        push $\code
        push $.Luser\@
        IRET
.Luser\@:
.endm

.macro descriptor selector, base, limit, attributes, table=GDT
        movl $(\base), \table + (\selector & ~7) + 2
        push AX
        mov \table + (\selector & ~7) + 5, %al
        mov %al, \table + (\selector & ~7) + 7
        pop AX
        movw $((\limit) & 0xffff), \table + (\selector & ~7)
        movw $(\attributes | ((\limit) >> 16 << 8)), \table + (\selector & ~7) + 5
.endm

/* `type` is the descriptor's byte 5. */
.macro gate at, selector, offset, type, count=0
        movw $(\offset), \at
        movw $(\selector), \at + 2
        movl $(\type << 8 | \count), \at + 4
.endm

.macro restore_gate vector
        gate GATE(\vector), HOME_CODE, stubs+16*\vector, 0x8e
.endm

.macro load segment, selector
        mov $(\selector), %ax
        mov %ax, \segment
.endm

.macro set_bits register, bits, cleared=0
        mov \register, AX
        or $(\bits), %eax
        and $~(\cleared), %eax
        mov AX, \register
.endm

.macro set_flags bits
        pushf
        orl $(\bits), (SP)
        popf
.endm

.macro set_msr index, low, high=0
        mov $(\index), %ecx
        mov $(\low), %eax
        mov $(\high), %edx
        wrmsr
.endm

.macro flush_tlb
        set_bits %cr3, 0
.endm

        .text
        .org GDT + CODE32
        .quad 0x00cf9b000000ffff, 0x00cf93000000ffff, 0x00cffb000000ffff, 0x00cff3000000ffff, 0x00affb000000ffff
        .quad 0x00af9b000000ffff, 0x00cf93000000ffff, 0x0000890000000000 | TSS << 16 | TSS_LIMIT, 0, 0x00009b000000ffff
        .org TSS + 4
        .long INNER_STACK, (BITS < 64) * -DATA
        .org TSS + IO_MAP - 2
        .word IO_MAP
        .fill TSS_LIMIT - IO_MAP + 1, 1, 0xff

        /* What the last exception left. `frame` is the address of its saved IP. */
        .org 0x1000
        .irp name, caught, error, frame, saved_ip, saved_cs, saved_flags, saved_sp, saved_ss, handler_flags, recovery, result
\name:  .quad 0
        .endr
record: .fill 26
gdt_pointer: .word GDT_END - 1; .quad GDT
idt_pointer: .word 2 * WORD * VECTORS - 1; .quad IDT

        /* Data and code are kept on different pages, so that only the tests that mean to modify code do so. */
        .org 0x2000
        HOME
stubs:  .set vector, 0
        .rept VECTORS
        .balign 16
        .if BITS == 16 || !(vector == DOUBLE || (vector >= TS && vector <= PF) || vector == AC)
        push $0
        .endif
        push $vector
        jmp handler
        .set vector, vector + 1
        .endr

handler:
#if BITS == 16
        popw %ss:caught
        popw %ss:error
        mov %sp, %ss:frame
        .irp name, saved_ip, saved_cs, saved_flags
        popw %ss:\name
        .endr
#else
        pushf
        pop %ss:handler_flags
        pop %ss:caught
        pop %ss:error
        mov SP, %ss:frame
        .irp name, saved_ip, saved_cs, saved_flags, saved_sp, saved_ss
        pop %ss:\name
        .endr
#endif
        mov $STACK, %esp
        push AX
        .irp segment, %ds, %es
        load \segment, (BITS>16)*-DATA
        .endr
        pop AX
        push $2
        popf
        jmp *recovery

/* Logs a record: the value, the mask, what was expected, and the line. */
report: mov AX, record + 16
        .set offset, 0
        .rept 26
        mov record + offset, %al
        out %al, $LOG_PORT
        .set offset, offset + 1
        .endr
        ret

        .code16
start:  mov $STACK, %esp
#if BITS == 16
        xor %di, %di
        mov $stubs, %eax
1:      stosl
        add $16, %ax
        cmp $4 * VECTORS, %di
        jb 1b
#else
        lgdtl gdt_pointer
        lidtl idt_pointer
        mov $0x11, %eax
        mov %eax, %cr0
        ljmp $CODE32, $1f
        .code32
1:      .irp segment, %ds, %es, %ss, %fs, %gs
        load \segment, DATA
        .endr
        xor %ecx, %ecx
1:      imul $0x1000, %ecx, %eax
        or $P | W | U, %eax
        mov %eax, PT(, %ecx, 8)
        mov %eax, PT32(, %ecx, 4)
        inc %ecx
        cmp $512, %ecx
        jb 1b
        movl $PDPT | P | W | U, PML4
        movl $PD | P | W | U, PDPT
        movl $PT | P | W | U, PD
        movl $PT32 | P | W | U, PD32
        mov $IDT, %edi
        mov $HOME_CODE << 16, %eax
        mov $stubs, %ax
1:      mov %eax, (%edi)
        movl $0x8e00, 4(%edi)
        add $16, %eax
        add $2 * WORD, %edi
        cmp $GATE(VECTORS), %edi
        jb 1b
        movb $0xee, GATE(BP) + 5
#if BITS == 64
        mov $CR4_PAE, %eax
        mov %eax, %cr4
        mov $PML4, %eax
        mov %eax, %cr3
        set_msr EFER, EFER_LME|EFER_NXE|EFER_SCE
        mov $CR0_PG | CR0_WP | 0x11, %eax
        mov %eax, %cr0
        ljmp $CODE64, $1f
#endif
        HOME
1:      mov $TASK, %ax
        ltr %ax
#endif
        jmp test

        /* The linker puts this section at the end of the ROM. */
        .section .reset, "ax"
        .code16
1:      xor %si, %si
        xor %di, %di
        mov $IMAGE_END / 4, %cx
        rep movsl %cs:(%si), %es:(%di)
        ljmp $0, $start
        .org 0x30
        jmp 1b
        .org 0x40

        .text
        .org 0x3000
        HOME
test:
