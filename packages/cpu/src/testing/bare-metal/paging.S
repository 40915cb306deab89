/* Paging, and faults in the middle of an instruction. In 32-bit code, with 4-byte entries. */
        .equ FIRST, SCRATCH; .equ SECOND, SCRATCH + 0x1000; .equ THIRD, SCRATCH + 0x2000
#if BITS == 64
#define ENTRY(address) (PT + 8 * ((address) >> 12))
#define DIRECTORY PD
#define LARGE_PAGE 0x200000
#define BX %rbx
#else
#define ENTRY(address) (PT32 + 4 * ((address) >> 12))
#define DIRECTORY PD32
#define LARGE_PAGE 0x400000
#define BX %ebx
        mov $PD32, %eax
        mov %eax, %cr3
        set_bits %cr0, CR0_PG|CR0_WP
#endif
#define EXPECT_CR2(address) mov %cr2, BX; EXPECT(BX, address)
.macro map address, entry
        movl $(\entry), ENTRY(\address)
        invlpg \address
.endm

/* Error codes. */
        map SECOND, 0
        FAULTS(PF, 0, mov SECOND + 5, %al)
        EXPECT_CR2(SECOND + 5)
        FAULTS(PF, W, mov %al, SECOND)
        USER_FAULTS(PF, U, mov %ss:SECOND, %al)
        map SECOND, SECOND|P|U
        FAULTS(PF, P | W, mov %al, SECOND)
        USER_FAULTS(PF, P | W | U, incb %ss:SECOND)
        set_bits %cr0, 0, CR0_WP
        movb $1, SECOND
        USER_FAULTS(PF, P | W | U, mov %al, %ss:SECOND)
        set_bits %cr0, CR0_WP
        FAULTS(PF, P | W, mov %al, SECOND)
        map SECOND, SECOND|P|W
        mov SECOND, %al
        USER_FAULTS(PF, P | U, mov %ss:SECOND, %al)

/* Accessed and dirty bits; a fault sets neither. */
        map SECOND, SECOND|P|W
        mov SECOND, %al
        EXPECT(ENTRY(SECOND), SECOND | P | W | ACCESSED)
        mov %al, SECOND
        EXPECT(ENTRY(SECOND), SECOND | P | W | ACCESSED | DIRTY)
        EXPECT_BITS(DIRECTORY, ACCESSED | DIRTY, ACCESSED)
        map SECOND, SECOND|P
        FAULTS(PF, P | W, mov %al, SECOND)
        EXPECT_BITS(ENTRY(SECOND), DIRTY, 0)

/* Rights that grow need no invalidation once they have faulted. */
        orl $W, ENTRY(SECOND)
        movb $0, SECOND

/* Large pages; INVLPG of any part drops all of one. Rights are the least of all levels. */
        set_bits %cr4, CR4_PSE
        movl $0x600d, FIRST
        movl $LARGE | P | W, DIRECTORY + WORD
        EXPECT(LARGE_PAGE + FIRST, 0x600d)
        movl $0, LARGE_PAGE + FIRST
        EXPECT(DIRECTORY + WORD, LARGE | P | W | ACCESSED | DIRTY)
        movl $0, DIRECTORY + WORD
        invlpg LARGE_PAGE
        FAULTS(PF, 0, mov LARGE_PAGE + FIRST, %al)
        movl $ENTRY(0) | P, DIRECTORY + WORD
        FAULTS(PF, P | W, mov %al, LARGE_PAGE + FIRST)
        USER_FAULTS(PF, P | U, mov %ss:LARGE_PAGE + FIRST, %al)

/* Toggling CR4.PGE drops global entries. */
        set_bits %cr4, CR4_PGE
        map SECOND, SECOND|P|GLOBAL
        mov SECOND, %al
        movl $0, ENTRY(SECOND)
        set_bits %cr4, 0, CR4_PGE
        FAULTS(PF, 0, mov SECOND, %al)

/* An access across two pages that are not neighbours. */
        map SECOND, THIRD|P|W
        movl $0x44332211, SECOND - 2
        EXPECT(THIRD, 0x4433)
        addl $0xddef, SECOND - 2
        EXPECT(THIRD, 0x4434)

/* If its second half faults, nothing has changed: memory, flags or registers. */
        map SECOND, SECOND|P
        mov $-1, %ecx
        stc
        FAULTS(PF, P | W, xadd %ecx, SECOND - 2)
        EXPECT_CR2(SECOND)
        mov %ecx, %ebx
        EXPECT(BX, 0xffffffff)
        EXPECT_BITS(SECOND - 4, 0xffff0000, 0)
        EXPECT_BITS(saved_flags, CARRY, CARRY)
#ifndef QEMU
        EXPECT_BITS(saved_flags, RESUME, RESUME)
#endif
        push $1
        mov $SECOND, %ebx
        TRY
        user
        push $1
1:      pop %ss:(BX)
        CATCH(PF, P | W | U, 1b)
        EXPECT(saved_sp, USER_STACK - WORD)
        TRY
        user
        mov $SECOND + WORD, %esp
1:      call 1b
        CATCH(PF, P | W | U, 1b)
        EXPECT(saved_sp, SECOND + WORD)
        TRY
        user
        mov $THIRD + 2 * WORD, %esp
        mov $FIRST + 64, %ebp
1:      enter $0, $4
        CATCH(PF, P | W | U, 1b)
        EXPECT(saved_sp, THIRD + 2 * WORD)
        mov %ebp, %ebx
        EXPECT(BX, FIRST + 64)

/* A repeated instruction stops at the element that faults, and can go on from there. */
        map SECOND, 0
        mov $stubs, %esi
        mov $SECOND - 42, %edi
        mov $100, %ecx
        FAULTS(PF, W, rep movsl)
        mov %ecx, result
        EXPECT(result, 90)
        mov %edi, result
        EXPECT(result, SECOND - 2)
        map SECOND, SECOND|P|W
        rep movsl
        mov $stubs, %esi
        mov $SECOND - 42, %edi
        mov $400, %ecx
        repe cmpsb
        setz %cl
        mov %ecx, result
        EXPECT(result, 1)
        map FIRST, 0
        mov $SECOND + 9, %edi
        mov $100, %ecx
        std
        FAULTS(PF, W, rep stosb)
        EXPECT_CR2(SECOND - 1)
        mov %ecx, result
        EXPECT(result, 90)
        xor %ecx, %ecx
        rep stosb
        map FIRST, FIRST|P|W

/* A copy onto its own source, through a second mapping, goes element by element. */
        map SECOND, FIRST|P|W
        movl $0x0201, FIRST
        mov $FIRST, %esi
        mov $SECOND + 2, %edi
        mov $30, %ecx
        rep movsb
        EXPECT_BITS(FIRST + 24, 0xffffffff, 0x02010201)

/* ENTER checks the new top of the stack, although it stores nothing there. */
#ifndef QEMU
        map SECOND, 0
        TRY
        user
        mov $THIRD + 64, %esp
1:      enter $128, $0
        CATCH(PF, W | U, 1b)
#endif

/* An instruction that runs onto a missing page faults at its start, after the ones before it have run. */
        map SECOND, 0
        movl $0x00b9c3ff, SECOND - 4            /* inc %ebx; mov $.., %ecx */
        xor %ebx, %ebx
        TRY
        jmp SECOND - 4
        CATCH(PF, BITS / 64 * FETCH, SECOND - 2)
        EXPECT(BX, 1)
        EXPECT_CR2(SECOND)

/* It follows its second page to wherever that is mapped. */
        movl $0xc3000001, THIRD
        movl $0xc3000002, THIRD + 0x1000
        .irp number, 1, 2, 1
        map SECOND, (SECOND+\number*0x1000)|P
        call SECOND - 4
        mov %ecx, result
        EXPECT(result, \number << 8)
        .endr

/* Code that runs at two addresses knows where it is. */
        movl $0x000000e8, THIRD                 /* call .+5; pop %ebx; ret */
        movl $0x00c35b00, THIRD + 4
        .irp page, THIRD, SECOND, THIRD
        call \page
        EXPECT(BX, \page + 5)
        .endr

#if BITS == 64
/* No-execute and reserved bits. */
        movl $NX_HIGH, ENTRY(SECOND) + 4
        invlpg SECOND
        mov SECOND, %al
        TRY
        call SECOND
        CATCH(PF, P | FETCH, SECOND)
        set_msr EFER, EFER_LME|EFER_LMA
        invlpg SECOND
#ifndef QEMU
        FAULTS(PF, P | RESERVED, mov SECOND, %al)
        movl $0x100, ENTRY(SECOND) + 4
        FAULTS(PF, P | RESERVED, mov SECOND, %al)
        movl $0x2000 | LARGE | P, PD + 8
        invlpg LARGE_PAGE
        FAULTS(PF, P | RESERVED, mov LARGE_PAGE, %al)
        movl $PDPT | LARGE | P, PML4 + 8
        FAULTS(PF, P | RESERVED, movabs 1 << 39, %al)
#endif
#endif
        FINISH
