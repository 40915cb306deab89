/* Protected mode: far transfers, call gates, and interrupt and trap gates. */

/* Direct transfers never change the privilege level. */
        FAULTS(GP, 0, ljmp $0, $0)
        FAULTS(GP, DATA, ljmp $DATA, $0)
        FAULTS(GP, USER32 & ~3, lcall $USER32, $0)
        FAULTS(GP, CODE32, ljmp $CODE32 | 1, $0)
        USER_FAULTS(GP, CODE32, lcall $CODE32, $0)
        descriptor A, 0, 0xfffff, 0xc01b
        FAULTS(NP, A, lcall $A, $0)
        EXPECT(frame, STACK - 12)
        descriptor A, 0, 0xfffff, 0xc09e
        TRY
        user
        lcall $A, $1f
1:      DONE
        EXPECT(saved_cs, A | 3)
        EXPECT(USER_STACK - 4, USER32)
        TRY
        user
        push $CODE32
        push $0
1:      lret
        CATCH(GP, CODE32, 1b)

/* A 32-bit call gate to an inner level copies its parameters, and RET n drops them from both stacks. */
        gate GDT+A, CODE32, 2f, 0xec, 2
        TRY
        user
        push $0x11
        push $0x22
        lcall $A | 3, $0xdead
1:      jmp 3f
2:      mov %esp, %ebx
        mov %cs, %ecx
        .irp slot, 0, 4, 8, 12, 16, 20
        mov \slot(%esp), %eax
        mov %eax, %ss:SCRATCH + \slot
        .endr
        lret $8
3:      DONE
        EXPECT(%ebx, INNER_STACK - 24)
        EXPECT(%ecx, CODE32)
        EXPECT(SCRATCH, 1b)
        EXPECT(SCRATCH + 4, USER32)
        EXPECT(SCRATCH + 8, 0x22)
        EXPECT(SCRATCH + 12, 0x11)
        EXPECT(SCRATCH + 16, USER_STACK - 8)
        EXPECT(SCRATCH + 20, USER_DATA)
        EXPECT(saved_sp, USER_STACK)
        EXPECT(saved_cs, USER32)

/* A 16-bit gate pushes words, whatever the caller's size. */
        gate GDT+A, CODE32, 1f, 0xe4, 1
        TRY
        user
        pushw $0x33
        lcall $A, $0
1:      mov %esp, %ebx
        DONE
        EXPECT(%ebx, INNER_STACK - 10)
        EXPECT_BITS(INNER_STACK - 10, 0xffff, 1b)
        EXPECT(INNER_STACK - 8, 0x33 << 16 | USER32)
        EXPECT(INNER_STACK - 4, USER_DATA << 16 | (USER_STACK - 2))

/* At the same level a gate copies nothing. JMP cannot use one to change level. */
        gate GDT+A, CODE32, 1f, 0xec, 5
        lcall $A, $0
1:      mov %esp, %ebx
        mov $STACK, %esp
        EXPECT(%ebx, STACK - 8)
        gate GDT+A, CODE32, 1f, 0xec
        ljmp $A, $0
        ud2
1:      USER_FAULTS(GP, CODE32, ljmp $A, $0)

/* Faults in the gate and in what it names. */
        gate GDT+A, CODE32, 0, 0x8c
        USER_FAULTS(GP, A, lcall $A, $0)
        FAULTS(GP, A, lcall $A | 3, $0)
        gate GDT+A, CODE32, 0, 0x0c
        FAULTS(NP, A, lcall $A, $0)
        gate GDT+A, DATA, 0, 0x8c
        FAULTS(GP, DATA, lcall $A, $0)
        gate GDT+A, USER32, 0, 0x8c
        FAULTS(GP, USER32 & ~3, lcall $A, $0)
        gate GDT+A, 0, 0, 0x8c
        FAULTS(GP, 0, lcall $A, $0)

/* Level 1 and its stack, from the TSS. */
        descriptor B, 0, 0xfffff, 0xc0bb
        gate GDT+A, B, 1f, 0xec
        movl $SPARE_STACK, TSS + 12
        USER_FAULTS(TS, 0, lcall $A, $0)
        movl $DATA | 1, TSS + 16
        USER_FAULTS(TS, DATA, lcall $A, $0)
        movl $C | 1, TSS + 16
#ifndef QEMU
        descriptor C, 0, 0xfffff, 0xc033
        USER_FAULTS(SS, C, lcall $A, $0)
        descriptor C, 0, 0xff, 0x40b3
        USER_FAULTS(SS, C, lcall $A, $0)
        EXPECT(saved_ss, USER_DATA)
#endif
        descriptor C, 0, 0xfffff, 0xc0b3
        TRY
        user
        lcall $A, $0
1:      DONE
        EXPECT(saved_cs, B | 1)
        EXPECT(saved_ss, C | 1)
        EXPECT(saved_sp, SPARE_STACK - 16)

/* INT n checks the gate; the error code then names the IDT. */
        USER_FAULTS(GP, 32 * 8 + 2, int $32)
        FAULTS(GP, VECTORS * 8 + 2, int $VECTORS)
        gate GATE(32), CODE32, stubs+32*16, 0x0e
        FAULTS(NP, 32 * 8 + 2, int $32)
        gate GATE(32), CODE32, stubs+32*16, 0x8c
        FAULTS(GP, 32 * 8 + 2, int $32)

/* An interrupt gate clears IF, and a trap gate does not. Both clear NT. */
        .irp type, 0x8e, 0x8f
        gate GATE(32), CODE32, stubs+32*16, \type
        TRY
        set_flags INTERRUPTS|NESTED
        int $32
1:      CATCH(32, 0, 1b)
        EXPECT_BITS(handler_flags, INTERRUPTS | NESTED, (\type & 1) * INTERRUPTS)
        .endr

/* A 16-bit interrupt gate, and IRET with words. */
        gate GATE(32), CODE32, 2f, 0x86
        int $32
        jmp 3f
2:      mov %esp, %ebx
        iretw
3:      EXPECT(%ebx, STACK - 6)

/* INTO and BOUND. */
        TRY
        mov $0x7f, %al
        inc %al
        into
1:      CATCH(OV, 0, 1b)
        movl $1, SCRATCH
        movl $0, SCRATCH + 4
        FAULTS(BR, 0, bound %eax, SCRATCH)

/* IOPL guards IF and the ports, unless the TSS's map allows them. */
        USER_FAULTS(GP, 0, cli)
        USER_FAULTS(GP, 0, in $0x80, %al)
        movb $0xfe, TSS + IO_MAP + 0x10
        USER_FAULTS(GP, 0, in $0x80, %ax)
        mov $0x180, %dx
        USER_FAULTS(GP, 0, out %al, %dx)
        TRY
        user
        in $0x80, %al
        set_flags INTERRUPTS|IOPL3
        DONE
        EXPECT_BITS(saved_flags, INTERRUPTS | IOPL3, 0)
        TRY
        user IOPL3
        in $0x84, %ax
        push $INTERRUPTS
        popf
        DONE
        EXPECT_BITS(saved_flags, INTERRUPTS | IOPL3, INTERRUPTS | IOPL3)

/* SYSENTER and SYSEXIT. */
        FAULTS(GP, 0, sysenter)
        set_msr 0x174, CODE32
        set_msr 0x175, SPARE_STACK
        set_msr 0x176, 2f
        USER_FAULTS(GP, 0, sysexit)
        TRY
        user INTERRUPTS
        sysenter
2:      mov %esp, %ebx
        mov %ss, %esi
        mov $3f, %edx
        mov $USER_STACK - 64, %ecx
        sysexit
3:      DONE
        EXPECT(%ebx, SPARE_STACK)
        EXPECT(%esi, DATA)
        EXPECT(saved_cs, USER32)
        EXPECT(saved_ss, USER_DATA)
        EXPECT(saved_sp, USER_STACK - 64)
        EXPECT_BITS(saved_flags, INTERRUPTS, 0)

/* SYSCALL and SYSRET outside long mode. */
        FAULTS(UD, 0, syscall)
        set_msr EFER, EFER_SCE
        set_msr 0xc0000081, 2f, USER32<<16|CODE32
        TRY
        user
        syscall
1:      jmp 3f
2:      mov %cs, %ebx
        sysretl
3:      DONE
        EXPECT(%ebx, CODE32)
        EXPECT(%ecx, 1b)
        EXPECT(saved_cs, USER32)
        EXPECT_BITS(saved_flags, INTERRUPTS, INTERRUPTS)
        FINISH
