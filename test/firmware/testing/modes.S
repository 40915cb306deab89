# A boot sector. It reads a mode's number from COM1, sets the mode, draws, and answers with a full stop.
# In a VGA mode the BIOS draws the dot, at (5, 7). In a VBE mode it goes to the start of the second bank.
        .code16
        .globl _start
_start: call receive
        mov %al, %bl
        call receive
        mov %al, %bh
        test %bh, %bh
        jnz vbe
        mov %bx, %ax
        int $0x10
        mov $0x0c03, %ax
        xor %bx, %bx
        mov $5, %cx
        mov $7, %dx
        int $0x10
        jmp done
vbe:    mov $0x4f02, %ax
        int $0x10
        mov $0x4f05, %ax
        xor %bx, %bx
        mov $1, %dx
        int $0x10
        push $0xa000
        pop %es
        movl $0x0000f803, %es:0
done:   mov $0x3f8, %dx
        mov $'.', %al
        out %al, %dx
        jmp _start

receive:
        mov $0x3fd, %dx
        in %dx, %al
        test $1, %al
        jz receive
        mov $0x3f8, %dx
        in %dx, %al
        ret
        .org 510
        .word 0xaa55
