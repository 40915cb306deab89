/* Single-stepping and the debug registers. */
        .equ DR6_CLEAR, 0xffff0ff0; .equ DETECTED, 0x2000; .equ STEPPED, 0x4000; .equ DETECT, 0x2000
        .equ ON_EXECUTE, 0; .equ ON_WRITE, 1; .equ ON_PORT, 2; .equ ON_ACCESS, 3; .equ BYTES2, 4; .equ BYTES4, 12
#if BITS == 64
#define BX %rbx
#define CX %rcx
#else
#define BX %ebx
#define CX %ecx
#endif
.macro set register, value
        mov $(\value), %eax
        mov AX, \register
.endm
.macro breakpoint number, address, kind
        set %dr\number, \address
        set_bits %dr7, (2<<(2*\number))|((\kind)<<(16+4*\number))
.endm
#define EXPECT_DR6(bits) mov %dr6, BX; set %dr7, 0; set %dr6, DR6_CLEAR; EXPECT(BX, DR6_CLEAR | bits)

        mov %dr7, BX
        EXPECT(BX, 0x400)
        EXPECT_DR6(0)
        USER_FAULTS(GP, 0, mov %dr0, AX)
        mov %dr5, BX
        EXPECT(BX, 0x400)

/* The first trap comes after the instruction that follows the one that sets TF. */
        TRY
        set_flags TRAP
        jmp 1f
        nop
1:      CATCH(DB, 0, 1b)
        EXPECT_DR6(STEPPED)
        EXPECT_BITS(saved_flags, TRAP | RESUME, TRAP)
        EXPECT_BITS(handler_flags, TRAP, 0)

/* A load of SS puts it off by one instruction. A fault comes instead of it, and INT n is not stepped into. */
#ifndef QEMU
        TRY
        mov %ss, %eax
        set_flags TRAP
        mov %eax, %ss
        nop
1:      CATCH(DB, 0, 1b)
        EXPECT_DR6(STEPPED)
#endif
        TRY
        set_flags TRAP
1:      ud2
        CATCH(UD, 0, 1b)
        restore_gate 32
        TRY
        set_flags TRAP
        int $32
1:      CATCH(32, 0, 1b)
        EXPECT_DR6(0)

/* Stepping through a loop, each element of a string instruction, and the POPF that clears TF. */
        gate GATE(DB), HOME_CODE, 2f, 0x8e
        xor %ebx, %ebx
        mov $SCRATCH, %edi
        mov $40, %ecx
        push $2
        set_flags TRAP
1:      loop 1b
        mov $5, %cl
        rep stosb
        popf
        jmp 3f
2:      inc %ebx
        IRET
3:
#ifndef QEMU
        EXPECT(BX, 40 + 1 + 5 + 1)
#endif
        EXPECT_DR6(STEPPED)
        restore_gate DB

/* An execution breakpoint is a fault, even in code that has been running. */
        mov $200, %ecx
1:      call 2f
        loop 1b
        jmp 3f
2:      inc %edx
4:      inc %edx
        ret
3:      breakpoint 1, 4b, ON_EXECUTE
        xor %edx, %edx
        TRY
        call 2b
        CATCH(DB, 0, 4b)
        mov %edx, %ebx
        EXPECT(BX, 1)
        EXPECT_DR6(2)
        call 2b

/* RF lets one instruction pass. */
        gate GATE(DB), HOME_CODE, 2f, 0x8e
        breakpoint 0, 1f, ON_EXECUTE
        xor %ebx, %ebx
        mov $3, %ecx
1:      nop
        loop 1b
        jmp 3f
2:      inc %ebx
        orl $RESUME, 2 * WORD(SP)
        IRET
3:      EXPECT(BX, 3)
        EXPECT_DR6(1)
        restore_gate DB

/* Data breakpoints are traps, and match any byte. */
        breakpoint 2, SCRATCH+4, ON_WRITE|BYTES4
        TRY
        mov SCRATCH + 4, %eax
        mov %eax, SCRATCH
        mov %eax, SCRATCH + 8
        movw $0x0707, SCRATCH + 7
1:      CATCH(DB, 0, 1b)
        EXPECT_DR6(4)
        EXPECT_BITS(SCRATCH + 8, 0xff, 7)
        breakpoint 3, SCRATCH+0x1000, ON_ACCESS|BYTES2
        TRY
        mov SCRATCH + 0xffc, %eax
        mov SCRATCH + 0xffd, %eax
1:      CATCH(DB, 0, 1b)
        EXPECT_DR6(8)

#ifndef QEMU
/* They stop a string instruction at the element, and see what the processor itself reads. */
        breakpoint 0, SCRATCH+10, ON_WRITE
        mov $SCRATCH, %edi
        mov $100, %ecx
        FAULTS(DB, 0, rep stosb)
        EXPECT(CX, 89)
        EXPECT_DR6(1)
        breakpoint 0, GDT+(USER_DATA&~3), ON_ACCESS
        TRY
        load %fs, USER_DATA
1:      CATCH(DB, 0, 1b)
        EXPECT_DR6(1)

/* Several causes are reported together. */
        breakpoint 0, SCRATCH, ON_WRITE
        breakpoint 1, SCRATCH+1, ON_ACCESS
        TRY
        set_flags TRAP
        incl SCRATCH
1:      CATCH(DB, 0, 1b)
        EXPECT_DR6(STEPPED | 3)

/* General detection is a fault that disarms itself. ICEBP ignores the gate's level. */
        set %dr7, DETECT
        FAULTS(DB, 0, mov %dr0, AX)
        EXPECT_DR6(DETECTED)
        TRY
        user
        .byte 0xf1
1:      CATCH(DB, 0, 1b)
#endif

/* Debugging extensions: port breakpoints, and no DR4 or DR5. */
        set_bits %cr4, CR4_DE
        FAULTS(UD, 0, mov %dr4, AX)
        breakpoint 0, 0x81, ON_PORT
        TRY
        in $0x80, %al
        in $0x80, %ax
1:      CATCH(DB, 0, 1b)
        EXPECT_DR6(1)
        FINISH
