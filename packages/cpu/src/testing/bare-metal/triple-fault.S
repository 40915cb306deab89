/* A fault while the double fault is delivered shuts the processor down. */
        FAULTS(UD, 0, ud2)
        lidt result
        ud2
        FINISH
