/* Virtual-8086 mode. */
.macro virtual flags=0
        push $0x4444
        push $0x3333
        push $0xffff
        push $0x1111
        push $0x100
        push $USER_STACK - 0x1000
        push $VIRTUAL | \flags | 2
        push $0
        push $.Lvirtual\@
        iret
        .code16
.Lvirtual\@:
.endm
#define VIRTUAL_FAULTS(vector, code, ...) TRY; virtual; 7: __VA_ARGS__; CATCH(vector, code, 7b)

/* Segments are paragraphs. An exception saves all of them and clears the data segments. */
        TRY
        virtual
        movl $0x600d, 0x10
        load %es, 0x2000
        movb $7, %es:5
        DONE
        mov %fs, %ebx
        EXPECT(%ebx, 0)
        EXPECT(SCRATCH, 0x600d)
        EXPECT(0x20005, 7)
        EXPECT(frame, INNER_STACK - 36)
        EXPECT(saved_ss, 0x100)
        EXPECT(INNER_STACK - 16, 0x2000)
        EXPECT(INNER_STACK - 12, 0xffff)
        EXPECT(INNER_STACK - 8, 0x3333)
        EXPECT(INNER_STACK - 4, 0x4444)
        EXPECT_BITS(saved_flags, VIRTUAL, VIRTUAL)

/* Below IOPL 3, whatever touches IF goes to the monitor. */
        VIRTUAL_FAULTS(GP, 0, cli)
        VIRTUAL_FAULTS(GP, 0, sti)
        VIRTUAL_FAULTS(GP, 0, pushf)
        VIRTUAL_FAULTS(GP, 0, popf)
        VIRTUAL_FAULTS(GP, 0, iret)
        VIRTUAL_FAULTS(GP, 0, int $32)
        VIRTUAL_FAULTS(GP, 0, .byte 0xcd, BP)
        VIRTUAL_FAULTS(GP, 0, hlt)
        VIRTUAL_FAULTS(GP, 0, mov %cr0, %eax)
        VIRTUAL_FAULTS(UD, 0, sldt %ax)
        VIRTUAL_FAULTS(UD, 0, lar %ax, %ax)
        VIRTUAL_FAULTS(UD, 0, arpl %ax, %ax)

/* At IOPL 3 they run, but can change neither IOPL nor VM. */
        TRY
        virtual IOPL3
        pushfl
        pop %ebx
        pushl $INTERRUPTS
        popfl
        pushl $CARRY | INTERRUPTS
        pushl $0
        pushl $1f
        iretl
1:      lcall $1, $2f - 16
        jmp 3f
2:      mov %cs, %cx
        lret
3:      DONE
        EXPECT_BITS(%ebx, VIRTUAL | IOPL3, IOPL3)
        EXPECT_BITS(%ecx, 0xffff, 1)
        EXPECT(saved_flags, VIRTUAL | IOPL3 | INTERRUPTS | CARRY | 2)

/* INT n goes through the IDT, and only to level 0. */
        TRY
        virtual IOPL3
1:      int $32
        CATCH(GP, 32 * 8 + 2, 1b)
        gate GATE(32), USER32, 0, 0xee
        TRY
        virtual IOPL3
1:      int $32
        CATCH(GP, USER32 & ~3, 1b)
        gate GATE(32), CODE32, 2f, 0xee
        TRY
        virtual IOPL3
        int $32
        mov %gs, %bx
        jmp 3f
        HOME
2:      iret
3:      DONE
        EXPECT_BITS(%ebx, 0xffff, 0x4444)

#ifndef QEMU
/* Only level 0 can enter the mode. */
        TRY
        user
        push $VIRTUAL | 2
        push $USER32
        push $1f
        iret
1:      DONE
        EXPECT_BITS(saved_flags, VIRTUAL, 0)
#endif

/* The I/O map counts even at IOPL 3. */
        TRY
        virtual IOPL3
1:      in $0x80, %al
        CATCH(GP, 0, 1b)
        movb $0xfe, TSS + IO_MAP + 0x10
        TRY
        virtual
        in $0x80, %al
        DONE

#ifndef QEMU
        VIRTUAL_FAULTS(GP, 0, mov 0xffff, %ax)
        VIRTUAL_FAULTS(SS, 0, mov %ss:0xffff, %ax)
#endif

/* Paging treats it as user mode. */
        andl $~U, PT32 + 4 * (SCRATCH >> 12)
        mov $PD32, %eax
        mov %eax, %cr3
        set_bits %cr0, CR0_PG
        VIRTUAL_FAULTS(PF, P | U, mov 0x10, %ax)
        FINISH
