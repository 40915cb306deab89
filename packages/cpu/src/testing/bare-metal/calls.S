/* Calls and returns that do not behave, since compiled code expects them to. */
        .equ ROUNDS, 12; .equ PAGE, SCRATCH; .equ OTHER_PAGE, SCRATCH + 0x2000
#if BITS == 64
#define ENTRY(address) (PT + 8 * ((address) >> 12))
#define BX %rbx
#define BP_REGISTER %rbp
#else
#define ENTRY(address) (PT32 + 4 * ((address) >> 12))
#define BX %ebx
#define BP_REGISTER %ebp
        mov $PD32, %eax
        mov %eax, %cr3
        set_bits %cr0, CR0_PG
#endif
.macro rounds count=ROUNDS
        xor %ebx, %ebx
        mov $\count, %edx
1:
.endm
#define SUMS_TO(total) dec %edx; jnz 1b; EXPECT(BX, total)

/* Far deeper than the host's stack could go. */
        mov $SCRATCH + 0x80000, %esp
        rounds 15000
        call 2f
        jmp 3f
2:      dec %edx
        jz 1f
        call 2b
1:      inc %ebx
        ret
3:      mov $STACK, %esp
        EXPECT(BX, 15000)

/* Calls that never return, and a return that skips a caller. */
        rounds 500
        call 2f
        ud2
2:      pop AX
        inc %ebx
        SUMS_TO(500)
        rounds
        call 2f
        inc %ebx
        jmp 4f
2:      call 3f
        ud2
3:      pop AX
        ret
4:      SUMS_TO(ROUNDS)

/* A callee that changes where it returns to, and one that jumps there with the address still on the stack. */
        rounds
        call 2f
        mov $0, %bl
        inc %ebx
        jmp 3f
2:      addl $2, (SP)
        ret
3:      SUMS_TO(ROUNDS)
        rounds
        mov SP, BP_REGISTER
        call 3f
2:      sub SP, BP_REGISTER
        add BP_REGISTER, BX
        pop AX
        jmp 4f
3:      jmp 2b
4:      SUMS_TO(ROUNDS * WORD)

/* A callee that rewrites its caller. */
        rounds
        call 3f
        add $0x12345678, %ebx
2:      jmp 4f
3:      mov %edx, 2b - 4
        ret
4:      SUMS_TO(ROUNDS * (ROUNDS + 1) / 2)

/* A callee that maps other code over its caller, or none. The callers are `call *%eax; add $n, %ebx; ret`. */
        movl $0xc383d0ff, PAGE
        movl $0xc301, PAGE + 4
        movl $0xc383d0ff, OTHER_PAGE
        movl $0xc310, OTHER_PAGE + 4
        mov $OTHER_PAGE - PAGE, %ecx
        rounds
        mov $2f, %eax
        call PAGE
        jmp 3f
2:      xor %ecx, ENTRY(PAGE)
        invlpg PAGE
        ret
3:      SUMS_TO(ROUNDS / 2 * 0x11)
        mov $P, %ecx
        mov $2b, %eax
        TRY
        call PAGE
        CATCH(PF, BITS / 64 * FETCH, PAGE + 2)

#if BITS == 32
/* A callee that comes back to the same offset in another segment, a few bytes further on. */
        descriptor A, 2, 0xfffff, 0xc09b
        rounds
        call 3f
2:      mov $0, %bl
        inc %ebx
        ljmp $CODE32, $4f
3:      pop %eax
        ljmp $A, $2b
4:      SUMS_TO(ROUNDS)

/* A callee that shortens the code segment, and one that moves the data segment. */
#ifndef QEMU
        descriptor A, 0, 0, 0x409b
        movw $2f, GDT + A
        TRY
        call 4f
2:      nop
3:      jmp 5f
4:      pop %eax
        ljmp $A, $2b
5:      CATCH(GP, 0, 3b)
#endif
        descriptor A, 4, 0xfffff, 0xc093
        movl $1, OTHER_PAGE
        movl $0x10, OTHER_PAGE + 4
        rounds
        add OTHER_PAGE, %ebx
        call 2f
        add OTHER_PAGE, %ebx
        load %ds, DATA
        jmp 3f
2:      load %ds, A
        ret
3:      SUMS_TO(ROUNDS * 0x11)
#endif
        FINISH
