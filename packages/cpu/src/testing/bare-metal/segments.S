/* Protected mode: loading segment registers, and the limits and rights of segments. */

/* Loads that must fail. */
        mov $GDT_END, %bx
        FAULTS(GP, GDT_END, mov %bx, %fs)
        mov $4, %bx
        FAULTS(GP, 4, mov %bx, %fs)
        mov $TASK, %bx
        FAULTS(GP, TASK, mov %bx, %fs)
        mov $DATA | 3, %bx
        FAULTS(GP, DATA, mov %bx, %fs)
        FAULTS(GP, DATA, mov %bx, %ss)
        mov $DATA, %bx
        USER_FAULTS(GP, DATA, mov %bx, %fs)
        mov $CODE32, %bx
        FAULTS(GP, CODE32, mov %bx, %ss)
        FAULTS(UD, 0, .byte 0x8e, 0xcb)
        FAULTS(UD, 0, .byte 0x8c, 0xf3)
        xor %ebx, %ebx
        FAULTS(GP, 0, mov %bx, %ss)
        mov $A, %bx
        descriptor A, 0, 0xfffff, 0xc013
        FAULTS(NP, A, mov %bx, %fs)
        FAULTS(SS, A, mov %bx, %ss)
        descriptor A, 0, 0xfffff, 0xc098
        FAULTS(GP, A, mov %bx, %fs)

/* A failed POP or LFS changes nothing. */
        push $A
        FAULTS(GP, A, pop %fs)
        EXPECT(frame, STACK - 16)
        movl $0x1234, SCRATCH
        movw $A, SCRATCH + 4
        FAULTS(GP, A, lfs SCRATCH, %ebx)
        EXPECT(%ebx, A)

/* A load sets the accessed bit. The base wraps at 4 GiB. */
        descriptor A, 0xfffff000, 0xfffff, 0xc092
        lfs SCRATCH, %ebx
        EXPECT(%ebx, 0x1234)
        EXPECT_BITS(GDT + A + 4, 0x100, 0x100)
        EXPECT(%fs:SCRATCH + 0x1000, 0x1234)

/* Readable conforming code may be loaded from any level; leaving for an outer level clears inner segments. */
        descriptor A, 0, 0xfffff, 0xc09e
        load %fs, A|3
        TRY
        user
        mov %fs, %ebx
        mov %ds, %ecx
        DONE
        EXPECT(%ebx, A | 3)
        EXPECT(%ecx, 0)

/* Each register's own PUSH, POP and far pointer load. */
        descriptor A, 0, 0xfffff, 0xc093
        .irp name, es, ss, ds, fs, gs
        push $A
        pop %\name
        push %\name
        pop result
        EXPECT_BITS(result, 0xffff, A)
        movl $DATA, SCRATCH + 4
        xor %ebx, %ebx
        l\name SCRATCH, %ebx
        mov %\name, %ecx
        EXPECT(%ebx, 0x1234)
        EXPECT(%ecx, DATA)
        .endr
        push %cs
        pop %ebx
        EXPECT_BITS(%ebx, 0xffff, CODE32)
        sidt SCRATCH
        EXPECT(SCRATCH + 2, IDT)

/* A 16-bit store of a selector to memory, whatever the operand size. */
        movl $-1, SCRATCH
        mov %ds, SCRATCH
        EXPECT(SCRATCH, 0xffff0000 | DATA)

/* LAR, LSL, VERR, VERW and ARPL. */
.macro zero_flag
        setz result
.endm
        descriptor A, 0, 0x12345, 0x8091
        mov $A, %ebx
        lar %ebx, %ecx; zero_flag
        EXPECT(result, 1)
        EXPECT_BITS(%ecx, 0xfff0ffff, 0x00809100)
        lsl %ebx, %ecx
        EXPECT(%ecx, 0x12345fff)
        verr %bx; zero_flag
        EXPECT(result, 1)
        verw %bx; zero_flag
        EXPECT(result, 0)
        mov $A | 3, %ebx
        lsl %ebx, %edx; zero_flag
        EXPECT(result, 0)
        mov $GDT_END, %ebx
        lar %ebx, %ecx; zero_flag
        EXPECT(result, 0)
        EXPECT(%ecx, 0x12345fff)
        gate GDT+A, CODE32, 0, 0x8c
        mov $A, %ebx
        lar %ebx, %ecx; zero_flag
        EXPECT(result, 1)
        lsl %ebx, %ecx; zero_flag
        EXPECT(result, 0)
        mov $2, %ecx
        arpl %cx, %bx; zero_flag
        EXPECT(result, 1)
        EXPECT(%ebx, A | 2)
        arpl %cx, %bx; zero_flag
        EXPECT(result, 0)

/* A local descriptor table. */
        descriptor B, SCRATCH+0x100, 15, 0x82
        descriptor 8, SCRATCH, 0xfff, 0x93, SCRATCH+0x100
        mov $B, %bx
        lldt %bx
        sldt %ecx
        EXPECT(%ecx, B)
        load %fs, 8|4
        EXPECT(%fs:0, 0xffff0000 | DATA)
        mov $16 | 4, %bx
        FAULTS(GP, 16 | 4, mov %bx, %fs)
        mov $DATA, %bx
        FAULTS(GP, DATA, lldt %bx)
        mov $TASK, %bx
        FAULTS(GP, TASK, ltr %bx)

/* A 16-bit stack wraps and keeps the upper half of ESP. */
        descriptor A, SCRATCH, 0xffff, 0x93
        load %ss, A
        mov $0x12340000, %esp
        push $0x55
        mov %esp, %ebx
        load %ss, DATA
        mov $STACK, %esp
        EXPECT(%ebx, 0x1234fffc)
        EXPECT(SCRATCH + 0xfffc, 0x55)

#ifndef QEMU
/* Limits: the last byte of an access counts. */
        descriptor A, SCRATCH, 0xff, 0x4093
        load %fs, A
        mov %fs:0xfc, %eax
        mov %fs:0xff, %al
        FAULTS(GP, 0, mov %fs:0xfd, %eax)
        FAULTS(GP, 0, incb %fs:0x100)
        FAULTS(GP, 0, mov %fs:-1, %ax)

/* Expand-down segments end at 64 KiB or at 4 GiB. */
        descriptor A, SCRATCH, 0xff, 0x0097
        load %fs, A
        mov %fs:0x100, %eax
        mov %fs:0xfffc, %eax
        FAULTS(GP, 0, mov %fs:0xff, %al)
        FAULTS(GP, 0, mov %fs:0xfffd, %eax)
        descriptor A, SCRATCH, 0xff, 0x4097
        load %fs, A
        mov %fs:0xfffd, %eax
        mov %fs:-4, %eax

/* Rights, and the null selector. */
        descriptor A, 0, 0xfffff, 0xc091
        load %fs, A
        FAULTS(GP, 0, orl $0, %fs:SCRATCH)
        FAULTS(GP, 0, mov %eax, %cs:SCRATCH)
        load %fs, 0
        FAULTS(GP, 0, mov %fs:0, %al)
        descriptor A, 0, 0xfffff, 0xc099
        TRY
        ljmp $A, $1f
1:      mov %cs:0, %eax
        CATCH(GP, 0, 1b)

/* A string instruction stops at the limit, with its work so far done. */
        descriptor A, SCRATCH, 0x105, 0x4093
        load %es, A
        mov $0x100, %edi
        mov $5, %ecx
        FAULTS(GP, 0, rep stosw)
        EXPECT(%ecx, 2)
        EXPECT(%edi, 0x106)

/* The stack segment has a fault of its own. */
        descriptor A, 0, USER_STACK-1, 0x40f3
        TRY
        user
        load %ss, A|3
1:      pop %ebx
        CATCH(SS, 0, 1b)
        EXPECT(saved_sp, USER_STACK)

/* The code limit stops a jump at the jump, and straight-line code at the first instruction that passes it. */
.macro limited_code end
        descriptor A, 0, 0, 0x409b
        movw $\end - 1, GDT + A
        ljmp $A, $.+7
.endm
        TRY
        limited_code 2f
1:      jmp 2f
2:      CATCH(GP, 0, 1b)
        TRY
        limited_code 2f
        push $2f
1:      ret
2:      CATCH(GP, 0, 1b)
        EXPECT(frame, STACK - 16)
        xor %ebx, %ebx
        TRY
        limited_code 1f+2
        inc %ebx
1:      mov $7, %ebx
        CATCH(GP, 0, 1b)
        EXPECT(%ebx, 1)
        FAULTS(GP, 0, ljmp $CODE16, $0x10000)
#endif
        FINISH
