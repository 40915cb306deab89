/* Code that changes. */
        .equ ROUNDS, 20; .equ SUM, ROUNDS * (ROUNDS + 1) / 2
        .equ PAGE, SCRATCH; .equ ALIAS, SCRATCH + 0x5000
#if BITS == 64
#define ENTRY(address) (PT + 8 * ((address) >> 12))
#define BX %rbx
#else
#define ENTRY(address) (PT32 + 4 * ((address) >> 12))
#define BX %ebx
        mov $PD32, %eax
        mov %eax, %cr3
        set_bits %cr0, CR0_PG
#endif
.macro rounds
        xor %ebx, %ebx
        mov $ROUNDS, %edx
1:
.endm
#define SUMS_TO(total) dec %edx; jnz 1b; EXPECT(BX, total)
/* Writes `add $0, %ebx; ret`. */
.macro adder address
        movl $0xc381, \address
        movl $0xc30000, \address + 4
.endm

/* The very next instruction. */
        rounds
        mov %edx, 2f - 4
        add $0x12345678, %ebx
2:      SUMS_TO(SUM)

/* An instruction that has run already, and the one that does the writing. */
        rounds
        add $0x1000, %ebx
2:      movl $0, 2b - 4
        SUMS_TO(0x1000)
        rounds
        incl 2f - 4
        movl $0, result
2:      add result, %ebx
        SUMS_TO(SUM)

/* An opcode, so that the length of the instruction changes. */
        rounds
        xorb $0xb0 ^ 0x90, 2f
2:      .byte 0x90, 0xf9                        /* nop; stc, or mov $0xf9, %al */
        adc $0, %ebx
        SUMS_TO(ROUNDS / 2)

/* A function on another page: changed directly, only after it has become hot, and through a second mapping. */
        adder PAGE
        rounds
        mov %edx, PAGE + 2
        call PAGE
        SUMS_TO(SUM)
        rounds
        cmp $4, %edx
        jne 2f
        movl $2, PAGE + 2
2:      call PAGE
        SUMS_TO(ROUNDS + 4)
        movl $PAGE | P | W, ENTRY(ALIAS)
        invlpg ALIAS
        rounds
        mov %edx, ALIAS + 2
        call PAGE
        SUMS_TO(SUM)

/* By a string instruction, by a push, and by a store that begins on the page before. */
        rounds
        mov %edx, result
        mov $result, %esi
        mov $PAGE + 2, %edi
        mov $4, %ecx
        rep movsb
        call PAGE
        SUMS_TO(SUM)
        rounds
        mov $PAGE + 4, %esp
        push %dx
        mov $STACK, %esp
        call PAGE
        SUMS_TO(SUM)
        adder PAGE+0x2000
        rounds
        mov %edx, %eax
        and $1, %eax
        imul $0x28000000, %eax                  /* add or sub */
        add $0xc3810000, %eax
        mov %eax, PAGE + 0x2000 - 2
        movl $1, PAGE + 0x2002
        call PAGE + 0x2000
        SUMS_TO(0)

/* The second page of an instruction that lies on two. */
        adder PAGE+0x3000-2
        rounds
        mov %edx, PAGE + 0x3000
        call PAGE + 0x3000 - 2
        SUMS_TO(SUM)

/* Data beside code is no change to the code. */
        movl $1, PAGE + 2
        rounds
        mov %edx, PAGE + 8
        call PAGE
        add PAGE + 8, %ebx
        SUMS_TO(SUM + ROUNDS)

/* Other code appears at the same address when the mapping changes. */
        adder PAGE+0x2000
        movl $3, PAGE + 0x2002
        rounds
        xorl $0x2000, ENTRY(ALIAS)
        invlpg ALIAS
        call ALIAS
        SUMS_TO(2 * ROUNDS)

#ifndef QEMU
/* By DMA: into a function, and into the instruction after the one that starts the transfer. */
.macro transfer target
        mov %edx, result
        mov $\target, %eax
        movl $result, SCRATCH + 0x8000
        mov %eax, SCRATCH + 0x8004
        movl $4, SCRATCH + 0x8008
        mov $SCRATCH + 0x8000, %eax
        out %eax, $DMA_PORT
.endm
        rounds
        transfer PAGE+2
        call PAGE
        SUMS_TO(SUM)
        rounds
        transfer 2f-4
        add $0x12345678, %ebx
2:      SUMS_TO(SUM)
#endif
        FINISH
