/** Turns what a plug-in exports into a type of device. packages/api/simlab.d.ts declares what a plug-in sees. */
import {
  type Board,
  type Command,
  type Device,
  type DeviceType,
  deviceType,
  Input,
  InputError,
  Output,
  type SettingSpecification,
} from "@simlab/machine";

type PlugInDevice = Partial<Pick<Device, "fields" | "ports" | "mappedRegisters" | "inputs" | "outputs" | "reset">> & {
  readonly commands?: Readonly<Record<string, Omit<Command, "run"> & { run(...values: string[]): unknown }>>;
};

interface PlugIn {
  readonly name: string;
  readonly description?: string;
  readonly settings?: Readonly<Record<string, { minimum: number; maximum: number; default?: number }>>;
  create(board: object, settings: object): PlugInDevice;
}

const NAME = /^[a-z][a-z0-9-]*$/i;

/** The little that plug-ins may rely on from one release to the next. */
function boardFor(board: Board): object {
  return {
    get now(): number {
      return board.clock.now;
    },
    timer: (expire: () => void) => board.clock.timer(expire),
    output: () => new Output(),
    input: (changed: (level: boolean) => void) => new Input(changed),
    readMemory: (address: number, target: Uint8Array) => board.memory.read(address, target),
    writeMemory: (address: number, source: Uint8Array) => board.memory.write(address, source),
  };
}

function wrapCommands({ commands = {} }: PlugInDevice): Record<string, Command> {
  const wrap = (name: string, ...values: string[]): string => {
    try {
      return String(commands[name].run(...values) ?? "");
    } catch (error) {
      throw new InputError(error instanceof Error ? error.message : String(error));
    }
  };
  return Object.fromEntries(
    Object.entries(commands).map(([name, { parameters = [], summary = "" }]) => [
      name,
      { parameters, summary, run: (...values: string[]) => wrap(name, ...values) },
    ]),
  );
}

export function plugInType(exported: unknown, file: string): { name: string; description: string; type: DeviceType } {
  const refuse = (problem: string): never => {
    throw new InputError(`Cannot load the plug-in ${file}: ${problem}.`);
  };
  const plugIn = exported as PlugIn | undefined;
  if (typeof plugIn?.create !== "function") return refuse("its default export needs a function named create");
  if (typeof plugIn.name !== "string" || !NAME.test(plugIn.name))
    refuse("it needs a name of letters, digits and hyphens");
  const settings: Record<string, SettingSpecification> = {};
  for (const [name, range] of Object.entries(plugIn.settings ?? {})) {
    if (name === "type" || name === "name") refuse(`"${name}" cannot be the name of a setting`);
    if (!(range?.minimum <= range?.maximum)) refuse(`its setting "${name}" needs a minimum and a maximum`);
    settings[name] = { ...range, kind: "integer" };
  }
  const type = deviceType(settings, (board, values) => {
    let device: PlugInDevice;
    try {
      device = plugIn.create(boardFor(board), values) ?? refuse("create must return the device");
    } catch (error) {
      throw new InputError(`${file} failed: ${(error as Error).message}`);
    }
    const { fields = {}, ports, mappedRegisters, inputs, outputs } = device;
    return {
      fields,
      ports,
      mappedRegisters,
      inputs,
      outputs,
      commands: wrapCommands(device),
      reset: () => device.reset?.(),
    };
  });
  return { name: plugIn.name, description: plugIn.description ?? `From ${file}`, type };
}
