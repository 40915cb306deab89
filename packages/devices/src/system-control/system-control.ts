import { deviceType } from "@simlab/machine";

const FAST_PORT = 0x92;
const Fast = { reset: 1, a20: 2 } as const;

const KEYBOARD_COMMAND_PORT = 0x64;
/** Commands F0 to FF pulse the output lines whose bits are clear, and bit 0 is the reset line. */
const PULSE_RESET = { mask: 0xf1, command: 0xf0 } as const;
/**
 * A floating bus but for "ready for a command": a probe sees an output buffer that never empties and gives up at
 * once, while a guest that wants a reset does not wait.
 */
const KEYBOARD_STATUS = 0xfd;

/** Port 92, and the reset line of the 8042 without the keyboard controller behind it. */
export const systemControl = deviceType({}, (board) => {
  const fields = { a20: true };
  const setA20 = (enabled: boolean): void => {
    fields.a20 = enabled;
    board.processor.setA20(enabled);
  };
  return {
    fields,
    ports: [
      {
        base: FAST_PORT,
        length: 1,
        bytewise: true,
        read: () => (fields.a20 ? Fast.a20 : 0),
        write(_offset, _size, value) {
          setA20((value & Fast.a20) !== 0);
          if (value & Fast.reset) board.requestReset();
        },
      },
      {
        base: KEYBOARD_COMMAND_PORT,
        length: 1,
        bytewise: true,
        read: () => KEYBOARD_STATUS,
        write(_offset, _size, value) {
          if ((value & PULSE_RESET.mask) === PULSE_RESET.command) board.requestReset();
        },
      },
    ],
    reset: () => setA20(true),
    restored: () => setA20(fields.a20),
  };
});
