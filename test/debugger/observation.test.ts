import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { debugged } from "./testing/guest.ts";

async function logged(files = {}) {
  const folder = temporaryFolder(files);
  const machine = await debugged();
  const file = join(folder, "log");
  await machine.run("shell.SetLogConsoleEnabled 0", `shell.SetLogFile "${file}"`, "shell.SetLogFileEnabled 1");
  const log = () => readFileSync(file, "utf8").replace(/: \d+ /g, ": ");
  return { ...machine, folder, log };
}

describeWith(["gcc"], "observation", () => {
  it("logs instructions, registers, exceptions and accesses by device", async () => {
    const { run, debug, log } = await logged();
    await run("cpu.logDisassembly 1", "cpu.logRegisters 1", "debug.execcmd t", "cpu.logDisassembly 0");
    expect(log()).toMatch(/^cpu0: 00200000 {2}bc00003000 +_start: mov esp, 0x300000\ncpu0: rsp=0000000000300000\n$/);
    await run("shell.LogDevice cpu 0", "debug.execcmd t 5", "cpu.logRegisters 0");
    expect([log().split("\n").length, await run("shell.LoggingEnabled cpu:0")]).toEqual([3, "disabled"]);

    await run("logDevice all 1", "cpu.logExceptions 1", ...["PCI", "IO", "MEM"].map((what) => `logIO all ${what} 1`));
    await run("logIO unclaimed IO reset");
    expect(await run("getLogIO unclaimed")).toBe("PCI: enabled\nIO: disabled\nMEM: enabled");
    await debug("g");
    expect(log()).toMatch(/^cpu0: exception 06 at \w+ <invalid>$/m);
    expect(log()).toMatch(/^(\S+): IO read 0cfc 8086\n\1: PCI read 00:00\.0\+00 8086$/m);
    expect(log()).toMatch(/^\S*apic\S*: MEM read fee00030 \w{8}$/m);
    expect(log()).toMatch(/^\S+: IO write 0604 2000$/m);
    expect(log()).not.toContain("unclaimed");
    await expect(run("logIO all GETMEMPTR 1")).rejects.toThrow("not supported");
    await expect(run("logDevice nothing 1")).rejects.toThrow('no device "nothing"');
  });

  it("counts events, and profiles without having been asked to", async () => {
    const { run } = await debugged();
    await run("runTimeDuration 1");
    for (let turn = 0; turn < 40; turn++) await run("go", "debug.execcmd t");
    const rows = (await run("cpu.dumpProfile")).split("\n").map((row) => row.trim().split(/%? +/));
    expect(rows.map(([, , name]) => name).sort()).toEqual(["count", "counted", "counting", "incremented"]);
    expect(Number(rows.find(([, , name]) => name === "counted")[0])).toBeCloseTo(40, -1);
    expect((await run("cpu.dumpprofile 1")).split("\n")).toHaveLength(1);
    await run("runTimeDuration 0", "go");
    const statistics = await run("cpu.statistics");
    for (const row of [
      `instructions +${await run("getTime")}`,
      "exceptions +1",
      "port accesses +11",
      "MMIO accesses +1",
    ])
      expect(statistics).toMatch(new RegExp(`^${row} `, "m"));
  });

  it("runs analyzers, and stops for one that fails", async () => {
    const { run, folder, log } = await logged({
      "ports.mjs": `export default (cpu, limit) => ({
        access({ value }) { if (value === Number(limit)) cpu.stop("al is " + cpu.register("al")); },
        interrupt({ vector }) { throw new Error("vector " + vector); },
        unload() { throw new Error("no report"); },
      });`,
      "empty.mjs": "",
    });
    expect(await run(`cpu.LoadAnalyzer "${inRepository("docs/instruction-mix.mjs")}" 2`)).toBe("0");
    await run("debug.execcmd t 54", "cpu.EnableAnalyzer 0 0", "debug.execcmd t 54");
    expect(await run("cpu.ShowAnalyzers")).toMatch(/^0 disabled .*instruction-mix.mjs 2$/);
    await run("cpu.UnloadAnalyzer 0");
    expect(log()).toBe("cpu0: call 11\ncpu0: inc 11\n");

    expect(await run(`cpu.loadAnalyzer "${join(folder, "ports.mjs")}" 5`, "go")).toBe("Stopped: al is 5.");
    expect(await run("go")).toBe("Stopped: analyzer 1 failed and was disabled: vector 3.");
    expect(await run("go")).toBe("Stopped: it is off.");
    await run(`setErrorLogFile "${join(folder, "errors")}"`, "setErrorLogFileEnabled 1", "cpu.unloadAnalyzer 1");
    expect(readFileSync(join(folder, "errors"), "utf8")).toBe("Analyzer 1 failed as it was unloaded: no report\n");
    await expect(run(`cpu.loadAnalyzer "${join(folder, "empty.mjs")}"`)).rejects.toThrow("not a function");
  });
});
