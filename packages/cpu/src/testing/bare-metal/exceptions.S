/* Exceptions during exceptions, external interrupts, privilege and alignment. */
#if BITS == 64
#define BX %rbx
#else
#define BX %ebx
#endif
.macro absent vector
        andb $0x7f, GATE(\vector) + 5
.endm

/* Privileged instructions. */
        USER_FAULTS(GP, 0, hlt)
        USER_FAULTS(GP, 0, clts)
        USER_FAULTS(GP, 0, invd)
        USER_FAULTS(GP, 0, wbinvd)
        USER_FAULTS(GP, 0, rdmsr)
        USER_FAULTS(GP, 0, wrmsr)
        USER_FAULTS(GP, 0, rdpmc)
        USER_FAULTS(GP, 0, lmsw %ax)
        USER_FAULTS(GP, 0, lldt %ax)
        USER_FAULTS(GP, 0, ltr %ax)
        USER_FAULTS(GP, 0, lgdt %ss:gdt_pointer)
        USER_FAULTS(GP, 0, lidt %ss:idt_pointer)
        USER_FAULTS(GP, 0, invlpg 0)
        USER_FAULTS(GP, 0, mov AX, %cr2)
        USER_FAULTS(GP, 0, insb)
        USER_FAULTS(GP, 0, outsl)
        set_bits %cr4, CR4_TSD
        USER_FAULTS(GP, 0, rdtsc)
        FAULTS(UD, 0, .byte 0x0f, 0x20, 0xc8)
        FAULTS(GP, 0, .fill 15, 1, 0x66; nop)

/* What CPUID promises for long mode: SYSCALL, NX, and the mode itself. */
        .equ LONG_FEATURES, 0x20100800
        mov $0x80000001, %eax
        cpuid
        mov %edx, %ebx
        EXPECT_BITS(BX, LONG_FEATURES, LONG_FEATURES)

/* After a benign exception, a second one is simply delivered; two contributory ones make a double fault. */
        absent DE
        xor %ecx, %ecx
        TRY
        div %ecx
9:      EXPECT(caught, DOUBLE)
        EXPECT(error, 0)
        restore_gate DE
#ifndef QEMU
        absent UD
        FAULTS(NP, UD * 8 + 3, ud2)
        restore_gate UD

/* INT n is no exception, whatever its number. */
        absent DE
        FAULTS(NP, 2, int $DE)
        restore_gate DE

/* A page fault while a contributory exception is delivered is simply delivered; the other way round it is not. */
#if BITS == 32
        mov $PD32, %eax
        mov %eax, %cr3
        set_bits %cr0, CR0_PG
#else
        movl $0x300000, TSS + 0x24
        movb $1, GATE(DE) + 4
        FAULTS(PF, W, div %ecx)
        restore_gate DE
#endif
        absent PF
        TRY
        mov 0x300000, %al
9:      EXPECT(caught, DOUBLE)
        restore_gate PF

/* An interrupt waits for IF, and then for the instruction after STI or a load of SS. */
.macro request vector
        mov $\vector, %al
        out %al, $INTERRUPT_PORT
.endm
        TRY
        request 33
        nop
        sti
        nop
1:      CATCH(33, 0, 1b)
        TRY
        request 33
        sti
        cli
        set_flags INTERRUPTS
1:      CATCH(33, 0, 1b)
        TRY
        request 33
        sti
        sti
1:      CATCH(33, 0, 1b)
        TRY
        request 33
        mov %ss, %ebx
        sti
        mov %ebx, %ss
        nop
1:      CATCH(33, 0, 1b)
        TRY
        request 33
        sti
        hlt
1:      CATCH(33, 0, 1b)
        TRY
        sti
        request 33
1:      CATCH(33, 0, 1b)

/* One with the number of an exception pushes no error code; a fault in its delivery is marked as external. */
        gate GATE(GP), HOME_CODE, stubs+16*33, 0x8e
        TRY
        sti
        request GP
1:      CATCH(33, 0, 1b)
        restore_gate GP
        TRY
        sti
        request VECTORS
1:      CATCH(GP, VECTORS * 8 + 3, 1b)

/* NMI ignores IF. While its handler runs, one more is remembered until IRET. */
        gate GATE(NMI), HOME_CODE, 2f, 0x8e
        xor %ebx, %ebx
        out %al, $NMI_PORT
        jmp 3f
2:      shl $4, %ebx
        inc %ebx
        cmp $1, %ebx
        jne 1f
        out %al, $NMI_PORT
        out %al, $NMI_PORT
        inc %ebx
1:      IRET
3:      EXPECT(BX, 0x21)

/* Alignment is checked only at level 3, with both CR0.AM and RFLAGS.AC. */
#define MISALIGNED(...) TRY; user ALIGNMENT; 7: __VA_ARGS__; CATCH(AC, 0, 7b)
        TRY
        user ALIGNMENT
        mov %ss:SCRATCH + 1, %eax
        DONE
        set_bits %cr0, CR0_AM
        set_flags ALIGNMENT
        mov SCRATCH + 1, %eax
        MISALIGNED(mov %ss:SCRATCH + 2, %eax)
        MISALIGNED(incw %ss:SCRATCH + 1)
        MISALIGNED(cmpxchg8b %ss:SCRATCH + 4)
        MISALIGNED(mov %ss:SCRATCH + 1, %fs)
        TRY
        user
        mov %ss:SCRATCH + 1, %eax
        set_flags ALIGNMENT
        mov %ss:SCRATCH + 1, %al
        mov %ss:SCRATCH + 2, %ax
        load %es, USER_DATA
        mov $SCRATCH + 4, %edi
        mov $3, %ecx
        rep stosl
        dec %esp
1:      pushf
        CATCH(AC, 0, 1b)

/* MSRs and control bits that do not exist. */
        mov $0x12345, %ecx
        FAULTS(GP, 0, rdmsr)
        mov $EFER, %ecx
        rdmsr
        or $2, %eax
        FAULTS(GP, 0, wrmsr)
        mov %cr4, BX
        or $1 << 30, %ebx
        FAULTS(GP, 0, mov BX, %cr4)
        mov %cr0, BX
        or $1 << 29, %ebx
        FAULTS(GP, 0, mov BX, %cr0)

/* Ports. Those of the test board read as the time, so one read comes to one more than the read before it. */
        mov $0x80, %edx
        mov $SCRATCH, %edi
        mov $2, %ecx
        rep insl
        insb
        in %dx, %al
        mov %eax, %ebx
        in %dx, %eax
        sub SCRATCH + 8, %bl
        EXPECT_BITS(BX, 0xff, 1)
        mov SCRATCH + 4, %ebx
        sub SCRATCH, %ebx
        EXPECT(BX, 1)
        mov $INTERRUPT_PORT, %edx
        .irp output, outsb, outsl, "out %al, %dx", "out %eax, %dx"
        mov $34, %eax
        mov %eax, result
        mov $result, %esi
        TRY
        sti
        \output
1:      CATCH(34, 0, 1b)
        .endr

/* The time stamp counts instructions. */
        rdtsc
        mov %eax, %ebx
        mov $1000, %ecx
1:      loop 1b
        rdtsc
        sub %eax, %ebx
        neg %ebx
        EXPECT(BX, 1003)
#endif
        FINISH
