import { readFileSync } from "node:fs";
import { createMachine } from "@simlab/api";
import { expect, it, onTestFinished } from "vitest";
import { inRepository } from "../testing/simlab.ts";

const DRIVE = `Image GetImage Journal JournalStatus JournalSize JournalSave JournalLoad JournalCommit JournalClear
  JournalDebug DVDROMStatus SetDVDROM Eject DMADelay Noise SetImageType GetImageType JournalResize Status BDROMStatus
  SetBDROM SetConnectable GetConnectable`;

/** The names in the appendix of SimNow's manual. One stands for all where simlab lacks the device. */
const APPENDIX = {
  shell: `ECHO Exit Quit Go Stop Close Open Modules Running Save RunTimeDuration GetRunTimeDuration ModifyRegistry
    LogConsoleEnabled SetLogConsoleEnabled LogWndEnabled SetLogWndEnabled LogFile SetLogFile LogFileEnabled
    SetLogFileEnabled LogDevice LoggingEnabled ErrorLogFile SetErrorLogFile ErrorLogFileEnabled SetErrorLogFileEnabled
    Memdump Reset CreatedDevices AddDevice Connections Connect AvailablePorts Disconnect DeleteDevice KnownDevices
    MoveDevice New Location DumpRegistry SetMPQuantum GetMPQuantum Gdb Swap HasModule GetDisplayIndex SetDisplayIndex
    Wait NGo DisplayScreenShot GetScreenShotFormats LogConsoleStdErr SetLogConsoleStdErr ForceSingleStep XTRInstDmpFile
    LogIO GetLogIO FastPath GetFastPath SetVGAQuantum GetVGAQuantum GenerateVGASignature SetGoldenVGASignature
    EnableVGASignature SetSyncQuantum GetSyncQuantum GroupDevices SetDeviceGroupOption GetDeviceGroupOption
    ExportDeviceGroupToFile SwapDevice UngroupDevice`,
  ide: DRIVE,
  sata: DRIVE,
  cmos: "Load Save SetTime GetByte SetByte",
  acpi: "PowerButton SleepButton",
  floppy: "SetFloppy GetFloppy EjectFloppy",
  debug: "Enable Disable Attach ExecCmd MemDump DisDump RegDump MsgDump WhichProc EnableStatus GetConfig",
  vga: "Bios GetBios VGA GetVGA GetConfig",
  serial: "SetLoopback GetLoopback GetCommPort SetCommPort SetMultiplier GetMultiplier",
  cpu: "LoadAnalyzer ShowAnalyzers EnableAnalyzer UnloadAnalyzer MCAFault ProductFile CodeGen DumpProfile",
  memdevice: `Save Load BaseAddress GetBaseAddress SizeInBlocks GetSizeInBlocks InitFile GetInitFile ReadOnly
    GetReadOnly SystemBios GetSystemBios MemAddrMask GetAddrMask InitValEnable InitVal InitValStatus DisableCache
    GetCacheDisabled GetConfig FlashUpdateFile ncHTMode ForceInitFile GetCommandSequence CommandSequence GetFlashMode
    FlashMode`,
  keyboard: "Key MouseMove MouseLeftDown MouseRightDown MouseLeftUp MouseRightUp MouseMoveAbs Log Text",
  jumpdrive: "LoadImage SaveImage ImportFile ExportFile Initialize ImportDir ExportDir Dir Free Size",
  e1000: "log logStatus setMediatorHost getMediatorHost setMACAddress getMACAddress linkConnect tune getTuneValues",
  usb: "log",
  ehc: "log",
  amd8151: "SetRev",
  sledgeldt: "Link",
  sledgenb: "LogHT",
  dbc: "GetParam",
  journal: "GetParam",
  sio: "BreakOnLock",
  raid: "Noise",
  dimm: "PdlErrorSim",
  xtrnb: "xtrfile",
  xtrsvc: "xtrenable",
};

async function pc() {
  const machine = await createMachine({ memory: "4M" });
  onTestFinished(() => machine.close());
  return machine.command;
}

it("has each of the manual's commands, or refuses it for the reason that the docs give", async () => {
  const run = await pc();
  const table = readFileSync(inRepository("docs/automation-commands.md"), "utf8").split("not supported")[1].split("\n");
  for (const [module, names] of Object.entries(APPENDIX)) {
    const usage = await run(`${module}.usage`).catch(() => "");
    for (const name of names.split(/\s+/)) {
      if (new RegExp(`^${name} `, "im").test(usage)) continue;
      const message = await run(`${module}.${name}`).catch((error) => error.message);
      const [, reason] = / is not supported: (.*)\.$/.exec(message) ?? expect.fail(message);
      const rows = table.filter((row) => row.endsWith(`| ${reason} |`));
      expect(rows.join(), message).toMatch(new RegExp(`\`${name}\`|\\| All \\|`));
    }
  }
});

it("takes the manual's examples as they are printed", async () => {
  const run = await pc();
  await run("cmos.SetTime 00 00 12 00 31 12 14");
  expect([await run("cmos.GetByte 7"), await run("cmos.GetByte 8")]).toEqual(["31", "12"]);
  expect(await run('GetLogIO "USB Jumpdrive"')).toBe("PCI: disabled\nIO: disabled\nMEM: disabled");
  await expect(run("shell.gdb udp::2233")).rejects.toThrow("not supported: gdb is served over TCP only");

  await run("shell.GroupDevices serial:0 serial:1");
  await run('shell.LogIO "group #0 -> com2" IO 1');
  expect(await run('shell.GetLogIO "group #0"')).toBe("PCI: disabled\nIO: mixed\nMEM: disabled");
  await run('shell.LogDevice "AweSim Processor #0" 0');
  expect([await run("shell.LoggingEnabled cpu"), await run("shell.LoggingEnabled all")]).toEqual(["disabled", "mixed"]);
});
