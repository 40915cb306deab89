/** The commands of SimNow's manual that simlab refuses, with the reason. It is asked only about unknown commands. */
import { InputError } from "@simlab/machine";
import { sameName } from "./command.ts";

export interface Unsupported {
  /** Names, separated by spaces. */
  readonly modules: string;
  /** Default: all. */
  readonly commands?: string;
  readonly reason: string;
}

export const UNSUPPORTED: readonly Unsupported[] = [
  {
    modules: "shell",
    commands: "Location MoveDevice GetDisplayIndex SetDisplayIndex LogWndEnabled SetLogWndEnabled",
    reason: "the page of --web lays itself out, and has one display and no log",
  },
  { modules: "shell", commands: "ModifyRegistry DumpRegistry", reason: "there is no registry of settings" },
  { modules: "shell", commands: "Swap", reason: "there is one processor model, and --engine chooses how it runs" },
  { modules: "shell", commands: "FastPath GetFastPath", reason: "every device is reached in the same way" },
  { modules: "shell", commands: "ForceSingleStep", reason: "logs and traces step the processor when they need to" },
  { modules: "shell", commands: "Memdump", reason: "shell.save keeps all of RAM, and gdb's dump writes part of it" },
  { modules: "shell", commands: "XTRInstDmpFile", reason: "XTR traces are not modelled" },
  { modules: "xtrnb xtrsvc", reason: "XTR traces are not modelled" },
  { modules: "ide sata", commands: "BDROMStatus SetBDROM", reason: "Blu-ray drives are not modelled" },
  { modules: "ide sata", commands: "JournalResize JournalDebug", reason: "a journal grows as it needs to" },
  {
    modules: "ide sata",
    commands: "Noise",
    reason: "drives keep no log of their own, but shell.logIO shows their ports",
  },
  { modules: "journal", reason: "a journal grows as it needs to" },
  { modules: "acpi", commands: "SleepButton", reason: "sleep states are not modelled" },
  { modules: "cpu", commands: "MCAFault", reason: "machine checks are not modelled" },
  { modules: "cpu", commands: "ProductFile", reason: "there is one processor model" },
  { modules: "cpu", commands: "CodeGen", reason: "the compiler has no settings that a guest could notice" },
  { modules: "dbc", reason: "disk blocks are cached by the host" },
  {
    modules: "memory",
    commands: "SystemBios MemAddrMask GetAddrMask InitValEnable InitValStatus ForceInitFile",
    reason: "system-bios is a setting, a device has one address and is always initialised, and a checkpoint holds it",
  },
  {
    modules: "memory",
    commands: "DisableCache GetCacheDisabled ncHTMode",
    reason: "caches and HyperTransport are not modelled",
  },
  { modules: "memory", commands: "FlashUpdateFile", reason: "a ROM's file changes only through memory.save" },
  { modules: "keyboard", commands: "MouseMoveAbs", reason: "a PS/2 mouse reports only movements" },
  { modules: "keyboard", commands: "Log", reason: "the keyboard keeps no log of its own" },
  { modules: "ehc", commands: "log", reason: "the USB controller keeps no log of its own" },
  { modules: "usb", commands: "log", reason: "the only USB controller is EHCI" },
  { modules: "dimm", reason: "RAM has a size, but no modules or SPD data" },
  { modules: "raid", reason: "the RAID controller is not modelled" },
  { modules: "sio", reason: "there is no Super I/O chip: its parts are devices of their own" },
  { modules: "pcibus", reason: "slots are settings of the devices" },
  { modules: "emerald matrox mgag400", reason: "the only display adapter is a VGA with VBE" },
  {
    modules: "sledgeldt sledgenb amd8111 8111 amd8131 amd8132 amd8151 sb400 sb600 sb700 rs480 rs780 rd780 rd790 rd890",
    reason: "AMD's and ATI's chipsets are not modelled",
  },
];

/** Forms that are refused, of commands that otherwise work. */
export const UNSUPPORTED_FORMS = {
  udp: { module: "shell", form: "Gdb udp::PORT", reason: "gdb is served over TCP only" },
  fastPathLog: {
    module: "shell",
    form: "LogIO DEVICE IOfpdis|MEMfpdis|GETMEMPTR",
    reason: "every device is reached in the same way",
  },
  groupState: {
    module: "shell",
    form: "SetDeviceGroupOption GROUP ExportDeviceState 1",
    reason: "a group's file has settings, but no state",
  },
  hostPort: {
    module: "serial",
    form: "SetCommPort COMn BAUD",
    reason: "the host's serial ports are reached through pipe or tcp:PORT, and socat from there",
  },
  svm: { module: "debug", form: "ExecCmd d ADDRESS,G", reason: "SVM is not modelled" },
} as const;

export function refuseForm(name: keyof typeof UNSUPPORTED_FORMS): never {
  const { module, form, reason } = UNSUPPORTED_FORMS[name];
  throw new InputError(`${module}.${form} is not supported: ${reason}.`);
}

export function whyUnsupported(module: string, command: string): string | undefined {
  const lists = (names: string, wanted: string): boolean => names.split(" ").some((name) => sameName(name, wanted));
  return UNSUPPORTED.find(({ modules, commands }) => lists(modules, module) && (!commands || lists(commands, command)))
    ?.reason;
}
