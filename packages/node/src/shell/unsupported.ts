/** The commands of SimNow's manual that simlab refuses, with the reason. It is asked only about unknown commands. */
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
    reason: "there are no windows",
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
  { modules: "journal", reason: "a journal grows as it needs to" },
  { modules: "acpi", commands: "SleepButton", reason: "sleep states are not modelled" },
  { modules: "cpu", commands: "MCAFault", reason: "machine checks are not modelled" },
  { modules: "cpu", commands: "ProductFile", reason: "there is one processor model" },
  { modules: "cpu", commands: "CodeGen", reason: "the compiler has no settings that a guest could notice" },
  { modules: "dbc", reason: "the compiler has no settings that a guest could notice" },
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

export function whyUnsupported(module: string, command: string): string | undefined {
  const lists = (names: string, wanted: string): boolean => names.split(" ").some((name) => sameName(name, wanted));
  return UNSUPPORTED.find(({ modules, commands }) => lists(modules, module) && (!commands || lists(commands, command)))
    ?.reason;
}
