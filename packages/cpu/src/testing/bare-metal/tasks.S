/* Hardware task switches. */
        .equ OTHER, SCRATCH
        .equ LINK, 0; .equ T_CR3, 0x1c; .equ T_IP, 0x20; .equ T_FLAGS, 0x24; .equ T_AX, 0x28; .equ T_BX, 0x34
        .equ T_SP, 0x38; .equ T_ES, 0x48; .equ T_CS, 0x4c; .equ T_SS, 0x50; .equ T_DS, 0x54; .equ T_LDT, 0x60
        .equ T_TRAP, 0x64

/* Makes A a fresh task. */
.macro task entry
        descriptor A, OTHER, 0x67, 0x89
        movl $0, OTHER + LINK
        movl $INNER_STACK, OTHER + 4
        movl $DATA, OTHER + 8
        movl $\entry, OTHER + T_IP
        movl $2, OTHER + T_FLAGS
        movl $0x1234, OTHER + T_BX
        movl $SPARE_STACK, OTHER + T_SP
        movl $CODE32, OTHER + T_CS
        .irp segment, T_ES, T_SS, T_DS
        movl $DATA, OTHER + \segment
        .endr
.endm
.macro resume_first_task
        movb $0x89, GDT + TASK + 5
        mov $TASK, %ax
        ltr %ax
.endm
#define EXPECT_TYPE(selector, type) EXPECT_BITS(GDT + selector + 4, 0xf00, type << 8)

/* CALL nests; IRET goes back. */
        task 2f
        mov $0x77, %ebx
        lcall $A, $0
1:      jmp 3f
2:      pushf
        pop %ecx
        str %edx
        mov %cr0, %esi
        EXPECT(%ebx, 0x1234)
        EXPECT_BITS(%ecx, NESTED, NESTED)
        EXPECT(%edx, A)
        EXPECT_BITS(%esi, CR0_TS, CR0_TS)
        EXPECT(OTHER + LINK, TASK)
        EXPECT(TSS + T_IP, 1b)
        EXPECT_TYPE(TASK, 0xb)
        EXPECT_TYPE(A, 0xb)
        iret
3:      EXPECT(%ebx, 0x77)
        EXPECT(OTHER + T_IP, 3b)
        EXPECT_BITS(OTHER + T_FLAGS, NESTED, 0)
        EXPECT_TYPE(TASK, 0xb)
        EXPECT_TYPE(A, 9)

/* JMP, here through a task gate, does not nest. */
        task 2f
        gate GDT+B, A, 0, 0x85
        ljmp $B, $0
        jmp 3f
2:      EXPECT(OTHER + LINK, 0)
        EXPECT_TYPE(TASK, 9)
        ljmp $TASK, $0
3:      EXPECT_TYPE(A, 9)
        EXPECT_BITS(OTHER + T_FLAGS, NESTED, 0)

/* Faults before the switch belong to the old task. */
        USER_FAULTS(GP, A, lcall $A, $0)
        USER_FAULTS(GP, B, lcall $B, $0)
        descriptor A, OTHER, 0x66, 0x89
        FAULTS(TS, A, ljmp $A, $0)
        descriptor A, OTHER, 0x67, 0x09
        FAULTS(NP, A, ljmp $A, $0)
        FAULTS(GP, TASK, lcall $TASK, $0)
#ifndef QEMU
        gate GDT+B, TASK, 0, 0x85
        FAULTS(GP, TASK, lcall $B, $0)
        task 0
        movl $A, TSS + LINK
        set_flags NESTED
        FAULTS(TS, A, iret)
#endif

/* Faults after it belong to the new one. */
#ifndef QEMU
        task 0x4321
        movl $GDT_END, OTHER + T_DS
        TRY
        ljmp $A, $0
        CATCH(TS, GDT_END, 0x4321)
        EXPECT(%ebx, 0x1234)
        EXPECT(frame, SPARE_STACK - 12)
        resume_first_task
        task 0x4321
        descriptor B, 0, 0xfffff, 0xc013
        movl $B, OTHER + T_ES
        TRY
        ljmp $A, $0
        CATCH(NP, B, 0x4321)
        resume_first_task
#endif

/* An exception through a task gate leaves its error code on the new stack, and can be restarted. */
        task 2f
        gate GATE(GP), A, 0, 0x85
        mov $GDT_END, %ebx
1:      mov %bx, %fs
        jmp 3f
2:      pop %ecx
        EXPECT(%ecx, GDT_END)
        EXPECT(TSS + T_IP, 1b)
        movl $DATA, TSS + T_BX
        iret
3:      restore_gate GP
        EXPECT(%ebx, DATA)

/* The classic use: a double fault when the stack is gone. The switch also loads CR3. */
        mov $PD32, %eax
        mov %eax, %cr3
        movl $PD32, TSS + T_CR3
        movl $PT32 | P | W | U, SCRATCH + 0x1000
        movl $SCRATCH + 0x1000, OTHER + T_CR3
        set_bits %cr0, CR0_PG
        task 2f
        gate GATE(DOUBLE), A, 0, 0x85
        mov $0x300000, %esp
        push %eax
2:      pop %ecx
        mov %cr3, %edx
        EXPECT(%ecx, 0)
        EXPECT(%edx, SCRATCH + 0x1000)
        EXPECT(TSS + T_SP, 0x300000)
        resume_first_task
        set_bits %cr0, 0, CR0_PG
        push $2
        popf

/* A task may start at level 3 with its own LDT, or in virtual-8086 mode. */
        task 1f
        descriptor B, SCRATCH+0x200, 15, 0x82
        descriptor 8, 0, 0xfffff, 0xc0fb, SCRATCH+0x200
        movl $B, OTHER + T_LDT
        movl $8 | 7, OTHER + T_CS
        .irp segment, T_ES, T_SS, T_DS
        movl $USER_DATA, OTHER + \segment
        .endr
        TRY
        ljmp $A, $0
1:      DONE
        EXPECT(saved_cs, 8 | 7)
        movl $0, OTHER + T_LDT
        resume_first_task
        task 1f-CODE32*16
        movl $VIRTUAL | 2, OTHER + T_FLAGS
        TRY
        ljmp $A, $0
1:      hlt
        CATCH(GP, 0, 1b - CODE32 * 16)
        EXPECT_BITS(saved_flags, VIRTUAL, VIRTUAL)
        resume_first_task

/* A 16-bit TSS. */
        .equ OLD, SCRATCH + 0x400
        descriptor A, OLD, 0x2b, 0x81
        descriptor B, 0, 0xffff, 0x93
        movw $2f, OLD + 0x0e
        movw $2, OLD + 0x10
        movw $0x55, OLD + 0x18
        movw $SPARE_STACK, OLD + 0x1a
        movl $CODE16 << 16 | DATA, OLD + 0x22
        movl $DATA << 16 | B, OLD + 0x26
        lcall $A, $0
        jmp 3f
        .code16
2:      inc %bx
        iret
        HOME
3:      EXPECT_BITS(OLD + 0x18, 0xffff, 0x56)
        EXPECT_BITS(OLD + 0x0e, 0xffff, 3b)
        EXPECT(OLD + LINK, TASK)

#ifndef QEMU
/* The trap bit raises #DB before the task's first instruction. */
        task 1f
        movw $1, OTHER + T_TRAP
        TRY
        ljmp $A, $0
1:      CATCH(DB, 0, 1b)
        mov %dr6, %ebx
        EXPECT_BITS(%ebx, 0x8000, 0x8000)
#endif
        FINISH
