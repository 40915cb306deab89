import { deviceType } from "@simlab/machine";
import { choose, command } from "../command-parts.ts";
import { Sockets } from "../sockets.ts";

const FAST_PORT = 0x92;
const Fast = { reset: 1, a20: 2 } as const;

export const KEYBOARD_COMMAND_PORT = 0x64;
/** Commands F0 to FF pulse the output lines whose bits are clear, and bit 0 is the reset line. */
const PULSE_RESET = { mask: 0xf1, command: 0xf0 } as const;
/**
 * A floating bus but for "ready for a command": a probe sees an output buffer that never empties and gives up at
 * once, while a guest that wants a reset does not wait.
 */
const KEYBOARD_STATUS = 0xfd;

export const pulsesReset = (opcode: number): boolean => (opcode & PULSE_RESET.mask) === PULSE_RESET.command;

export interface A20Gate {
  readonly isOpen: () => boolean;
  readonly set: (open: boolean) => void;
}

/** An 8042 calls this to take port 64 over, and gets the gate that it shares with port 92. */
export const keyboardControllerSockets = new Sockets<() => A20Gate>("a system-control");

const SETTINGS = { "stop-on-triple-fault": { kind: "integer", minimum: 0, maximum: 1, default: 0 } } as const;

/** Port 92, what a triple fault does, and the reset line of the 8042 for a platform that has none. */
export const systemControl = deviceType(SETTINGS, (board, settings) => {
  const fields = { a20: true, stopOnTripleFault: settings["stop-on-triple-fault"] === 1 };
  const setA20 = (enabled: boolean): void => {
    fields.a20 = enabled;
    board.processor.setA20(enabled);
  };
  const resetLine = board.ports.claim(
    {
      length: 1,
      bytewise: true,
      read: () => KEYBOARD_STATUS,
      write: (_offset, _size, value) => pulsesReset(value) && board.requestReset(),
    },
    KEYBOARD_COMMAND_PORT,
  );
  keyboardControllerSockets.offer(board, () => {
    resetLine.moveTo(undefined);
    return { isOpen: () => fields.a20, set: setA20 };
  });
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
    ],
    commands: {
      tripleFault: command(["reset|stop"], "Chooses what a triple fault does to the machine.", (choice) => {
        fields.stopOnTripleFault = choose(choice, { reset: false, stop: true });
      }),
    },
    reset: () => setA20(true),
    restored: () => setA20(fields.a20),
    onTripleFault() {
      if (fields.stopOnTripleFault) board.requestStop("the processor had a triple fault");
      return fields.stopOnTripleFault;
    },
  };
});
