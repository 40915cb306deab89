// The root package's exports. Each loads what it needs when it is first called.
import type * as Declared from "../simlab.d.ts";

export const createMachine: typeof Declared.createMachine = async (options = {}) =>
  (await import("./machine.ts")).createMachine(options);

export const startLab: typeof Declared.startLab = async (file, options = {}) =>
  (await import("./lab.ts")).startLab(file, options);

export const linuxImage: typeof Declared.linuxImage = async () => {
  const { kernel, initrd, commandLine } = await (await import("@simlab/lab")).linuxImage();
  return { kernel, initrd, append: commandLine };
};
