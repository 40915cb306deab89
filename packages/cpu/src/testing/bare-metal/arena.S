/* A place for random code, in which the test runner takes over. Every exception resumes one byte further on. */
        .equ ARENA, 0x8000; .equ ARENA_BYTES, 0x2000
#if BITS == 16
        .equ JUMP_BYTES, 2
#else
        .equ JUMP_BYTES, 4
#endif
        movb $0xe9, handler
        movl $skip - handler - 1 - JUMP_BYTES, handler + 1
#if BITS > 16
        descriptor A, 0, 0xffff, 0x00fb
        descriptor B, 0x100, 0xefff, 0x40f3
        descriptor C, 0, 0x3fff, 0x00f7
        gate GDT+D, HOME_CODE, ARENA, 0xec, 1
        set_bits %cr4, 0x600|CR4_DE|CR4_PSE|CR4_PGE
#endif
#if BITS == 32
        mov $PD32, %eax
        mov %eax, %cr3
        set_bits %cr0, CR0_PG|CR0_WP
#endif
        FINISH

skip:
#if BITS == 16
        push %bp
        mov %sp, %bp
        incw 6(%bp)
        andw $ARENA_BYTES - 1, 6(%bp)
        orw $ARENA, 6(%bp)
        pop %bp
        add $4, %sp
        iret
#else
        add $2 * WORD, SP
        xchg AX, (SP)
        inc AX
        and $ARENA_BYTES - 1, AX
        or $ARENA, AX
        xchg AX, (SP)
        IRET
#endif
