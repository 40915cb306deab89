/* Busy code for the test runner to interrupt. The handler logs where each interrupt landed, and with what state. */
        .equ TIMER, 32; .equ COUNT, 48
#if BITS == 64
#define SI %rsi
#else
#define SI %esi
#endif
        gate GATE(TIMER), HOME_CODE, tick, 0x8e
        sti
        mov $12345, %eax
again:  mov $SCRATCH, %edi
        mov $COUNT, %ecx
1:      call next_random
        stosl
        loop 1b

        /* A bubble sort, with interrupts held off around each swap. */
2:      xor %ebx, %ebx
        mov $SCRATCH, %esi
3:      mov (SI), %edx
        cmp 4(SI), %edx
        jbe 4f
        pushf
        cli
        xchg %edx, 4(SI)
        mov %edx, (SI)
        popf
        inc %ebx
4:      adc $0, %ebp
        add $4, %esi
        cmp $SCRATCH + 4 * (COUNT - 1), %esi
        jb 3b
        cli
        cmp $COUNT / 4, %ebx
        sti
        ja 2b

        mov $SCRATCH, %esi
        mov $SCRATCH + 0xff0, %edi
        mov $0x2000, %ecx
        rep movsb
        xor %eax, %ebp
        rdtsc
        add %ebp, %eax
        jmp again

next_random:
        imul $1103515245, %eax
        rol $7, %eax
        add $12345, %eax
        ret

tick:   .irp value, (SP), 2*WORD(SP), %ebx, %ecx, %edx, %ebp
        mov %eax, result
        mov \value, %eax
        out %al, $LOG_PORT
        mov result, %eax
        .endr
        IRET
