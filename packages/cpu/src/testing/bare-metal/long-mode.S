/* What is particular to long mode. */
        .equ NOT_CANONICAL, 1 << 47; .equ FS_BASE, 0xc0000100; .equ GS_BASE, 0xc0000101; .equ KERNEL_GS_BASE, 0xc0000102
.macro far_pointer selector, offset=0
        movl $\offset, result
        movl $\selector, result + 4
.endm

        mov $NOT_CANONICAL, %rbx
        FAULTS(GP, 0, mov (%rbx), %al)
#ifndef QEMU
        mov %rbx, %rbp
        FAULTS(SS, 0, mov (%rbp), %al)
        FAULTS(GP, 0, jmp *%rbx)
        push %rbx
        FAULTS(GP, 0, ret)
        mov $FS_BASE, %ecx
        mov $NOT_CANONICAL >> 32, %edx
        FAULTS(GP, 0, wrmsr)
        FAULTS(UD, 0, sysenter)
        FAULTS(GP, 0, mov %rbx, %cr3)
        mov $0x11, %ebx
        FAULTS(GP, 0, mov %rbx, %cr0)
        xor %ebx, %ebx
        FAULTS(GP, 0, mov %rbx, %cr4)
#endif

/* Only FS and GS have a base. */
        movq $0x600d, SCRATCH
        set_msr GS_BASE, 0
        set_msr KERNEL_GS_BASE, SCRATCH
        swapgs
        EXPECT(%gs:0, 0x600d)
        USER_FAULTS(GP, 0, swapgs)
        descriptor A, SCRATCH, 0, 0x91
        load %fs, A
        load %ds, A
        EXPECT(%fs:0, 0x600d)
        EXPECT(SCRATCH, 0x600d)
        load %ds, DATA

/* An interrupt aligns the stack and always saves it. From an outer level, SS becomes null. */
        push %rax
        FAULTS(UD, 0, ud2)
        EXPECT(frame, STACK - 16 - 40)
        EXPECT(saved_sp, STACK - 8)
        USER_FAULTS(UD, 0, ud2)
        mov %ss, %ebx
        EXPECT(%rbx, 0)
        EXPECT(frame, INNER_STACK - 40)
        movl $SPARE_STACK, TSS + 0x24 + 8
        movb $2, GATE(UD) + 4
        FAULTS(UD, 0, ud2)
        EXPECT(frame, SPARE_STACK - 40)
        restore_gate UD

/* Gates must be 64-bit ones, and lead to 64-bit code. There are no tasks. */
        gate GATE(32), CODE32, 0, 0x8e
        FAULTS(GP, CODE32, int $32)
        gate GATE(32), CODE64, 0, 0x86
#ifndef QEMU
        FAULTS(GP, 32 * 8 + 2, int $32)
#endif
        far_pointer TASK
        FAULTS(GP, TASK, ljmp *result)
        set_flags NESTED
        FAULTS(GP, 0, iretq)
#ifndef QEMU
        descriptor A, 0, 0xfffff, 0xe09b
        far_pointer A
        FAULTS(GP, A, ljmp *result)
#endif

/* SS may be null except at level 3. */
        TRY
        .irp value, 3, USER_STACK, 2, USER64, 0
        push $\value
        .endr
1:      iretq
        CATCH(GP, 0, 1b)
        mov $3, %ebx
        USER_FAULTS(GP, 0, mov %ebx, %ss)

/* A 64-bit call gate, from 64-bit and from 32-bit code, copies no parameters. */
        .irp code, USER64, USER32
        gate GDT+B, CODE64, 2f, 0xec
        far_pointer B|3
        mov $result, %ebp
        TRY
        user 0, \code
        lcall *(%rbp)
1:      jmp 3f
2:      mov %rsp, %rbx
        mov %ss, %ecx
        mov (%rsp), %rdx
        lretq
3:      DONE
        EXPECT(%rbx, INNER_STACK - 32)
        EXPECT(%rcx, 0)
        EXPECT(%rdx, 1b)
        EXPECT(saved_cs, \code)
        EXPECT(saved_sp, USER_STACK)
        .endr
        gate GDT+B, CODE64, 1f, 0x8c
        far_pointer B
        lcall *result
1:      mov %rsp, %rbx
        EXPECT(%rbx, STACK - 16)
        movl $0x100, GDT + B + 12
        FAULTS(GP, B, lcall *result)
        movl $0, GDT + B + 12
        gate GDT+B, CODE32, 0, 0x8c
        FAULTS(GP, CODE32, lcall *result)
        gate GDT+B, CODE64, 0, 0x84
        FAULTS(GP, B, lcall *result)

/* The same bytes mean something else in compatibility mode. */
        mov $5, %eax
        call 1f
        mov %rax, %rbx
        EXPECT(%rbx, 5)
        load %ss, DATA
        far_pointer CODE32, 2f
        mov %ebx, %eax
        lcall *result
        jmp 3f
1:      .byte 0x48, 0x90, 0xc3
        .code32
2:      call 1b
        lret
        HOME
3:      mov %eax, %ebx
        EXPECT(%rbx, 4)

/* SYSCALL and SYSRET, from both kinds of code. */
        set_msr 0xc0000081, 0, USER32<<16|CODE64
        set_msr 0xc0000082, 2f
        set_msr 0xc0000083, 3f
        set_msr 0xc0000084, INTERRUPTS|CARRY
        USER_FAULTS(GP, 0, sysretq)
        jmp 4f
2:      pushf
        pop %rbx
        mov %ss, %edx
        sysretq
3:      mov %cs, %edx
        sysretl
4:      TRY
        user INTERRUPTS|CARRY
        syscall
1:      DONE
        EXPECT(%rbx, 2)
        EXPECT(%rcx, 1b)
        EXPECT(%rdx, CODE64 + 8)
        EXPECT(%r11, INTERRUPTS | CARRY | 2)
        EXPECT(saved_flags, INTERRUPTS | CARRY | 2)
        EXPECT(saved_cs, USER64)
        EXPECT(saved_ss, USER_DATA)
        TRY
        user 0, USER32
        syscall
        DONE
        EXPECT(%rdx, CODE64)
        EXPECT(saved_cs, USER32)

/* System descriptors have 16 bytes, and table bases 64 bits. */
        movl $PDPT | P | W, PML4 + 8
        descriptor B, SCRATCH, 15, 0x82
        movl $0x80, GDT + B + 8
        descriptor 8, 0, 0, 0x93, SCRATCH
        mov $B, %bx
        lldt %bx
        load %fs, 8|4
        sgdt SCRATCH
        EXPECT(SCRATCH + 2, GDT)

/* CR8. */
        mov $5, %ebx
        mov %rbx, %cr8
        mov %cr8, %rcx
        EXPECT(%rcx, 5)
        FINISH
