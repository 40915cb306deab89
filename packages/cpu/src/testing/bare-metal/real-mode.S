/* Real mode, and the ways in and out of it. */

        FAULTS(UD, 0, sldt %ax)
        xor %cx, %cx
        FAULTS(DE, 0, div %cx)
        EXPECT(frame, STACK - 6)

/* INT and IRET. */
        movl $2f, 4 * 32
        sti
        stc
        int $32
        pushf
        cli
        jmp 3f
2:      pushf
        pop %bx
        clc
        iret
3:      pop %cx
        EXPECT_BITS(%ebx, INTERRUPTS, 0)
        EXPECT_BITS(%ecx, INTERRUPTS | CARRY, INTERRUPTS | CARRY)

/* Offsets wrap at 64 KiB; addresses do not wrap at 1 MiB. */
        load %fs, 0xffff
        mov $0xfff0, %bx
        mov $0x20, %si
        movl $0x600d, %fs:(%bx, %si)
        EXPECT(%fs:0x10, 0x600d)
        EXPECT(0, stubs)
        load %es, 0x2000
        mov $0x1234fffe, %edi
        mov $0x56780004, %ecx
        mov $0x11, %al
        rep stosb
        EXPECT(%edi, 0x12340002)
        EXPECT(%ecx, 0x56780000)
        EXPECT(%es:0, 0x1111)

/* Far calls, far pointers, and frames. */
        movw $1f - 0x100, result
        movw $0x10, result + 2
        lcall *result
        jmp 2f
1:      mov %cs, %dx
        lret
2:      EXPECT_BITS(%edx, 0xffff, 0x10)
        les result, %bx
        EXPECT_BITS(%ebx, 0xffff, 1b - 0x100)
        mov $0x1111, %ebp
        enter $8, $1
        mov %esp, %ebx
        leave
        EXPECT(%ebx, STACK - 12)
        EXPECT(%ebp, 0x1111)

/* With a 16-bit operand, LGDT takes 24 bits of the base. */
        movl $0x12345678, result + 2
        lgdtw result
        sgdtl result
        EXPECT(result + 2, 0x345678)

#ifndef QEMU
        FAULTS(GP, 0, mov 0xffff, %ax)
        mov $0x10000, %ebx
        FAULTS(GP, 0, mov (%ebx), %al)
        FAULTS(SS, 0, mov %ss:(%ebx), %al)
        FAULTS(GP, 0, jmp *%ebx)
#endif

/* A limit from protected mode outlives later loads in real mode. LMSW cannot leave protected mode. */
        lgdtl gdt_pointer
        mov $1, %ax
        lmsw %ax
        load %gs, DATA
        xor %ax, %ax
        lmsw %ax
        smsw %bx
        set_bits %cr0, 0, CR0_PE
        EXPECT_BITS(%ebx, CR0_PE, CR0_PE)
        load %gs, 0
        mov $SCRATCH, %ebx
        EXPECT(%gs:(%ebx), 0x600d)

/* A register that was null in protected mode works again. */
        set_bits %cr0, CR0_PE
        load %fs, 0
        set_bits %cr0, 0, CR0_PE
        load %fs, 0xffff
        EXPECT(%fs:0x10, 0x600d)

#ifndef QEMU
        mov $CR0_PG, %ebx
        FAULTS(GP, 0, mov %ebx, %cr0)
#endif
        FINISH
