import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { debugged, guestFile } from "./testing/guest.ts";

describeWith(["gcc"], "the debugger", () => {
  it("steps, steps over, and breaks in compiled code with pass counts and data", async () => {
    const { debug, run } = await debugged();
    expect(await debug("t 2")).toMatch(/rsp=0000000000300000.*counting: call 0x\w+ <count>$/s);
    expect(await debug("p")).toContain("counted: cmp");
    expect(await debug("h on", "t", "", "")).toContain("count: inc");
    expect(await debug("h 2")).toMatch(/^[^\n]*jne[^\n]*\n[^\n]*call[^\n]*$/);

    await debug("h off", "bm #counter w vd 1000", "g");
    expect(await debug("dd #counter L4")).toMatch(/^00201000 {2}00001000 /);
    expect(await debug("bc *", "BX #count 2", "G")).toMatch(/^Stopped: breakpoint 1, execution of \w+ <count>\./);
    expect(await debug("dd #counter L4")).toContain("00001002");
    expect(await debug("bd 1", "g #loaded", "r eax")).toBe("eax=000186a0");
    expect(Number(/interpreted instructions +(\d+)/.exec(await run("cpu.statistics"))[1])).toBeLessThan(100_000);
    expect(await debug("bl")).toMatch(/^1 disabled execution of \w+ <count>; pass count 2, hits 3$/);

    expect(await debug("BI 80 w 3", "g")).toContain("write of 04 at port 0080");
    expect(await debug("bc 2", "BR c001001f w V1", "g")).toContain("write of 0000000000000001 at MSR c001001f");
    expect(await debug("BR c001001f r", "g")).toContain("breakpoint 4, read of 0000000000000001");
    expect(await debug("bx #filling", "g", "p")).toMatch(/^rax.*rcx=0{16}.*interrupting: int3$/s);
    expect(await debug("bs 3", "bf 6", "g")).toMatch(/software interrupt 03 at \w+ <interrupting>.*back: iretq$/s);
    expect(await debug("g")).toMatch(/exception 06 at \w+ <invalid>.*skip: add/s);
    expect(await debug("bm fee00030,p r", "g")).toMatch(/read of \w{8} at fee00030,p.*finishing: /s);
    expect((await run("debug.msgDump")).split("\n")).toHaveLength(9);
    expect(await debug("g")).toBe("Stopped: it is off.");
  });

  it("counts reads and accesses, catches bulk stores, and lets the guest run as it would have", async () => {
    const [plain, { debug, run }] = [await debugged(), await debugged()];
    await debug("BM 201000 r 3", "g");
    expect(await debug("bc *", "dd #counter L4")).toContain("00000002");
    expect(await debug("BM 281ffe L4 w", "g")).toContain("write of 0101 at 00281ffe");
    await run("debug.disable", "go");
    expect(await run("debug.enableStatus")).toBe("disabled");
    await plain.run("go");
    for (const line of ["getTime", "debug.regDump"]) expect(await run(line)).toBe(await plain.run(line));
  });

  it("dumps, edits, fills and searches memory, and changes code that is compiled", async () => {
    const { debug, run } = await debugged();
    await debug(
      "fb 1000 2fff 0",
      "eb 1ffe 50 43 49",
      "ew 2800 6370 69",
      "ew f8000,p aa55",
      "fq 10 L16 1122334455667741",
    );
    expect(await debug("DB 010,p")).toMatch(/^00000010 {2}41 77 66 55 44 33 22 11 41 .* AwfUD3"\.AwfUD3"\.\n/);
    expect(await run("debug.memDump")).toBe(await debug("d 10 8f"));
    expect(await debug("")).toMatch(/^00000090 /);
    expect(await debug("DW 10,L L4")).toMatch(/^00000010 {2}7741 5566 /);
    expect(await debug("DQ 7fc001c0de00,L L8")).toContain("????????????????");
    expect(await debug("dd fee00030 L4")).toMatch(/^fee00030 {2}\w{6}1\w /);
    expect(await debug('q1 0x1000 0x3000 "PCI"')).toBe("00001ffe");
    expect(await debug('qa noncase 0x1000 0x3000 "PCI"')).toBe("00001ffe\n00002800");
    expect(await debug('qa 0x1000 0x1fff "PCI"')).toBe("Not found.");
    await debug("eb 3000 42 45 20 20 3d 2c 70");
    for (const text of ['"BE"', '"BE  =,p"']) expect(await debug(`q1 2000 4000 ${text}`)).toBe("00003000");
    expect(await run('debug.execcmd "q1 2000 4000 42 45"')).toBe("00003000");
    expect(await debug("qa 0xF0000,p L0xFFFF 0x55 0xAA")).toContain("000f8000");

    await run("runTimeDuration 100", "go", "runTimeDuration 0");
    await debug("ed #counted+7 10000");
    expect(await debug("u #counted L1")).toMatch(/counted: cmp dword ptr \[0x201000\], 0x10000$/);
    expect(await debug("g #loaded", "r eax")).toBe("eax=00010000");
  });

  it("reads and writes registers, MSRs, ports and configuration space, of the attached CPU", async () => {
    const { debug, run } = await debugged({ cpus: 2 });
    expect(await debug("r rbx=1122334455667788", "r bh = ff", "r rbx")).toBe("rbx=112233445566ff88");
    expect(await debug("r32")).toContain("ebx=5566ff88");
    expect(await debug("R16")).toContain(" bx=ff88");
    expect(await debug("r xmm3 = 1_00000000_00000002", "r xmm3")).toBe("xmm3=00000000000000010000000000000002");
    expect(await debug("r fs = 18", "r fs.limit")).toBe("fs.limit=ffffffff");
    expect(await debug("R M00000250")).toBe("m00000250=0000000000000000");
    expect(await debug("R MC001001A = 0000000004000000", "R MC001001A")).toBe("mc001001a=0000000004000000");
    expect(await debug("r?")).toContain("gdtr.base");
    expect(await debug("ob 3ff 5a", "ib 3ff")).toBe("5a");
    expect(await debug("cr 0 0 0 0")).toBe("12378086");
    expect(await debug("cwb 0 0 0 3c 7", "s 0 0 0")).toMatch(/^00: 86 80 37 12 .*\n30: (\w\w ){12}07/s);
    expect(await run("debug.attach 1", "debug.whichProc")).toBe("1");
    expect(await debug("r")).toMatch(/^ax=0000 bx=0000.*cs=f000/s);
    expect(await debug("v")).toContain("CPU 1 of 2");
    expect(await debug("*shell.echo hello")).toBe("hello");
  });

  it.each(["280100,p", "280100"])("sees DMA at %s", async (address) => {
    const disk = join(temporaryFolder({ disk: Buffer.alloc(512, "data") }), "disk");
    const { debug } = await debugged({ disk });
    await debug("ed 270000 280000 80000200", "cww 0 1 1 4 5", "cw 0 1 1 20 d000", "od d004 270000", "ob d000 9");
    await debug("ob 1f6 e0", "ob 1f2 1", "ob 1f3 0", "ob 1f7 c8", `bm ${address} r`, `bm ${address} w vw 6164`);
    expect(await debug("g")).toContain(`Stopped: breakpoint 1, DMA write of 6164 at 00${address}.`);
  });

  it("shows where a triple fault stopped the machine, and goes on from there with the reset", async () => {
    const { debug, run } = await debugged();
    await run("control.tripleFault stop");
    await debug("t 2", "r idtr.limit = 0", "r rip = #invalid");
    expect(await debug("g")).toMatch(/^Stopped: the processor had a triple fault.*invalid: ud2/s);
    expect(await debug("g #counted", "r esp")).toBe("esp=00300000");
  });

  it("loads symbols in each format", async () => {
    const folder = temporaryFolder({
      "a.sym": "; Address Length Name\r\n004011f0 3f _main\r\n00401a3c 0 _GetModuleHandleA@4\r\n00401a42 b _Short\r\n",
      "System.map": "ffffffff81000000 T _text\nffffffff81000040 d setting\nffffffffc0001000 t probe\t[e1000]\n",
      cut: readFileSync(guestFile()).subarray(0, 300),
      words: "; fine\nnot a symbol at all\n",
    });
    const { debug } = await debugged();
    expect(await debug(`#P nowhere;${folder}`, "load_symbols a.sym 10000000")).toBe("a.sym: 3 symbols");
    expect(await debug("#? _getmodule*")).toBe("10401a3c _GetModuleHandleA@4");
    expect(await debug("#! #_main+3e")).toBe("1040122e <_main+3e>");
    expect(await debug("#! #_main+3f")).toBe("1040122f");
    expect(await debug(`#L ${join(folder, "System.map")}`, "#! ffffffff81000070")).toContain("<setting+30>");
    expect(await debug("#U a.sym", "#M")).toMatch(/^\w+: \d+ symbols\nSystem.map: 3 symbols$/);
    await expect(debug("#L cut")).rejects.toThrow("damaged ELF");
    await expect(debug("#L words")).rejects.toThrow("words:2: expected an address");
  });

  it("names what is wrong with a command, and changes nothing", async () => {
    const { debug, run } = await debugged();
    const state = async () => [await run("debug.regDump"), await debug("db 3ffff0 L16"), await debug("bl")];
    const before = await state();
    for (const [line, cause] of [
      ["zz", 'no command "zz"'],
      ["bx", "address is missing"],
      ["bx #nothing", 'no symbol "nothing"'],
      ["bx 1000,p", "needs a linear address"],
      ["bm 1000 w vb 100", "does not fit in 8 bits"],
      ["bi 80 w 3 4", '"4" was not expected'],
      ["bc 7", "no breakpoint 7"],
      ["Dd c001c0de,GL", "SVM is not modelled"],
      ["d 2000 1000", "must end after its start"],
      ["eb 3fffff 1 2", "Nothing was written"],
      ["r mc0000080 = ffff", "is unchanged"],
      ["r m12345", "no MSR 00012345"],
      ["r cs = 18", "is unchanged"],
      ["r constructor", "no register"],
      ["s 0 1f 0", "no PCI function at 00:1f.0"],
      ["t x", "must be a decimal number"],
    ])
      await expect(debug(line), line).rejects.toThrow(cause);
    expect(await state()).toEqual(before);
  });

  it("has the commands that its page lists", async () => {
    const { debug } = await debugged();
    expect(readFileSync(inRepository("docs/debugger.md"), "utf8")).toContain(`\n${await debug("?")}\n`);
  });
});
