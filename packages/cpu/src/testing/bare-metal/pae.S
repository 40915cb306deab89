/* PAE paging outside long mode, and the step into long mode and back. */
        .equ POINTERS, 0x16020; .equ ENTRY, PT + 8 * (SCRATCH >> 12)
        movl $PD | P, POINTERS
        movl $PD | P, POINTERS + 24
        mov $POINTERS, %eax
        mov %eax, %cr3
        set_bits %cr4, CR4_PAE
        set_bits %cr0, CR0_PG|CR0_WP

        movl $0x600d, SCRATCH
        EXPECT(0xc0000000 + SCRATCH, 0x600d)
        EXPECT(ENTRY, SCRATCH | P | W | U | ACCESSED | DIRTY)
        FAULTS(PF, 0, mov 0x40000000, %al)
        movl $LARGE | P, PD + 8
        EXPECT(0x200000 + SCRATCH, 0x600d)
        FAULTS(PF, P | W, mov %al, 0x200000)

        set_msr EFER, EFER_NXE
        movl $NX_HIGH, ENTRY + 4
        invlpg SCRATCH
        TRY
        jmp SCRATCH
        CATCH(PF, P | FETCH, SCRATCH)

#ifndef QEMU
/* The four pointers are read when CR3 is loaded, and only then; they have no accessed bit. */
        EXPECT(POINTERS, PD | P)
        movl $PD | P, POINTERS + 8
        invlpg 0x40000000
        FAULTS(PF, 0, mov 0x40000000, %al)
        flush_tlb
        EXPECT(0x40000000 + SCRATCH, 0x600d)
        movl $PD | P | W, POINTERS + 0x20
        mov $POINTERS + 0x20, %ebx
        FAULTS(GP, 0, mov %ebx, %cr3)
        mov %cr3, %ebx
        EXPECT(%ebx, POINTERS)

/* Long mode can be switched only while paging is off, and needs PAE. */
        mov $EFER, %ecx
        mov $EFER_LME, %eax
        FAULTS(GP, 0, wrmsr)
        set_bits %cr0, 0, CR0_PG
        set_bits %cr4, 0, CR4_PAE
        set_msr EFER, EFER_LME
        mov $CR0_PG | 0x11, %ebx
        FAULTS(GP, 0, mov %ebx, %cr0)
        set_bits %cr4, CR4_PAE
#endif
        set_bits %cr0, 0, CR0_PG
        set_msr EFER, EFER_LME
        mov $PML4, %eax
        mov %eax, %cr3
        set_bits %cr0, CR0_PG
        rdmsr
        EXPECT(%eax, EFER_LME | EFER_LMA)
        ljmp $CODE64, $1f
        .code64
1:      mov $-1, %rbx
        shr $60, %rbx
        push $CODE32
        push $2f
        lretq
        HOME
2:      set_bits %cr0, 0, CR0_PG
        rdmsr
        EXPECT(%eax, EFER_LME)
        EXPECT(%ebx, 15)
        FINISH
