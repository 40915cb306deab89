import { openWorkbench, optionsFrom } from "@simlab/node/workbench";
import type { Machine, MachineOptions } from "../simlab.d.ts";
import { checkOptions, timeoutOf } from "./arguments.ts";

const OPTION_TYPES: Record<keyof MachineOptions, "string" | "number"> = {
  bsd: "string",
  kernel: "string",
  initrd: "string",
  append: "string",
  disk: "string",
  cdrom: "string",
  floppy: "string",
  memory: "string",
  cpus: "number",
  mac: "string",
  mediator: "string",
  devices: "string",
  engine: "string",
};

export async function createMachine(options: MachineOptions): Promise<Machine> {
  checkOptions(options, OPTION_TYPES);
  const { bsd = "pc", mediator, devices, cpus, engine = "jit", ...alike } = options;
  if (!["jit", "interpreter"].includes(engine)) throw new TypeError('The engine must be "jit" or "interpreter".');
  const flags = { ...alike, f: bsd, m: mediator, l: devices, cpus: cpus?.toString(), engine };
  const bench = await openWorkbench(await optionsFrom({ ...flags, serial: "none", reboot: true }), false);
  return {
    command: (line) => bench.shell.capture(line),
    type: (text) => bench.current.serialCables[0].write(Buffer.from(text)),
    waitFor: async (pattern, settings) => bench.current.serialCables[0].waitFor(pattern, timeoutOf(settings)),
    onFrame(listener) {
      const { frameListeners } = bench.current;
      // The adapter sends in the middle of an instruction, and from a buffer that it uses again.
      const hear = (frame: Uint8Array): void => {
        const copy = new Uint8Array(frame);
        queueMicrotask(() => frameListeners.has(hear) && listener(copy));
      };
      frameListeners.add(hear);
      bench.wake();
      return () => {
        frameListeners.delete(hear);
        bench.wake();
      };
    },
    sendFrame(frame) {
      const [cable] = bench.current.networkCables.values();
      if (!cable) throw new Error("The machine has no network adapter.");
      bench.shell.target.touch();
      cable.adapter.receive(frame);
    },
    close: async () => bench.end(),
  };
}
