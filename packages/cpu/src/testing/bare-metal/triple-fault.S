/* A fault while the double fault is delivered shuts the processor down. */
        FAULTS(UD, 0, ud2)
        /* Zeros: a table without entries. */
        lidt SPARE_STACK
        ud2
        FINISH
