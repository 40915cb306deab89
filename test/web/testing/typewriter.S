# A boot sector. It writes 5A to port 80, and then shows each key that the BIOS gives it, and what the mouse does.
        .code16
        .globl _start
_start: xor %ax, %ax
        mov %ax, %es
        mov $0xc205, %ax        # a mouse with packets of three bytes,
        mov $0x0300, %bx
        int $0x15
        mov $0xc207, %ax        # its handler,
        mov $mouse, %bx
        int $0x15
        mov $0xc200, %ax        # and on
        mov $0x0100, %bx
        int $0x15
        mov $0x5a, %al
        out %al, $0x80
        mov $'>', %al
key:    call show
        xor %ah, %ah
        int $0x16
        jmp key
mouse:  pusha
        mov %sp, %bp
        mov $'L', %al           # the left button is down
        testb $1, 26(%bp)
        jnz 1f
        mov $'R', %al           # it has moved to the right
        cmpb $0, 24(%bp)
        jle 2f
1:      call show
2:      popa
        lret
show:   mov $0x0e, %ah
        xor %bx, %bx
        int $0x10
        mov $0x3f8, %dx
        out %al, %dx
        ret
        .org 510
        .word 0xaa55
