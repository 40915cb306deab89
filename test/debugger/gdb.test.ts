import { once } from "node:events";
import { connect } from "node:net";
import { basename, dirname, join } from "node:path";
import { createMachine } from "@simlab/api";
import { expect, it, onTestFinished } from "vitest";
import { frame } from "../../packages/node/src/gdb/packets.ts";
import { multibootKernel } from "../firmware/testing/boot-media.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { plainImage } from "../testing/linux-guest.ts";
import { eventually, launch } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { debugged, guestFile, portIn, runGdb } from "./testing/guest.ts";

describeWith(["gcc", "gcc-multilib", "gdb"], "gdb", () => {
  it("finds a node before its first instruction, and follows it to its end", async () => {
    const node = launch(["--kernel", guestFile(), "--memory", "4M", "--gdb", "0"], { executable: "simlab-node" });
    await node.said("target remote");
    const script = `info symbol $pc
      break *count
      continue
      delete
      set var *(int *) &counter = 99990
      rwatch *(int *) &counter
      continue
      delete
      tbreak *filling
      continue
      print/x $rdi
      set var $xmm1.v4_int32[1] = 0x7d2a2324
      set var $st0 = 1.5
      monitor debug.execcmd r xmm1
      monitor debug.execcmd r st0
      monitor nonsense
      x/x 0x7f0000000000
      continue`;
    const said = await runGdb(portIn(node.seen.stderr), script.split(/\n */), guestFile());
    expect(said).toMatch(/_start in section.*Breakpoint 1, \w+ in count .*Value = 99991.*= 0x280000.*exited normally/s);
    for (const text of [
      "7d2a232400000000",
      "st0=3fffc000000000000000",
      'no command "nonsense"',
      "Cannot access memory",
    ])
      expect(said).toContain(text);
    expect((await node.ended).status).toBe(0);
  });

  it("debugs a 32-bit kernel from its source, and shows its triple fault", async () => {
    const kernel = multibootKernel();
    const script = join(temporaryFolder({ script: "control.tripleFault stop" }), "script");
    const flags = ["-i", dirname(kernel), "--kernel", basename(kernel), "-e", script, "--gdb", "0,i386"];
    const node = launch(flags, { executable: "simlab-node" });
    await node.said("target remote");
    const commands = ["break report", "continue", "continue", "x/i $pc", "kill"];
    expect(await runGdb(portIn(node.seen.stderr), commands, kernel)).toMatch(
      new RegExp(`report \\(magic=${0x2badb002},.*SIGTRAP.*\\sud2.*Stopped: the processor had a triple fault`, "s"),
    );
    expect((await node.ended).status).toBe(0);
  });

  it("breaks, steps and trips a watchpoint in Linux on two CPUs, which then carries on", async () => {
    const linux = await createMachine({ ...(await plainImage()), cpus: 2 });
    onTestFinished(() => linux.close());
    await linux.waitFor("/ # ");
    linux.type("grep -E ' (__x64_sys_sethostname|init_uts_ns)$' /proc/kallsyms; echo fo''und\n");
    const symbols = await linux.waitFor("found");
    const addressOf = (name) => `0x${new RegExp(`(\\w{16}) \\w ${name}`).exec(symbols)[1]}`;
    const [call, name] = [addressOf("__x64_sys_sethostname"), `${addressOf("init_uts_ns")} + 65`];
    const port = portIn(await linux.command("shell.gdb tcp::0"));
    await linux.command("stop");
    linux.type("taskset 2 hostname Watched; echo is $(hostname)\n");
    const said = await runGdb(port, [
      `break *${call}`,
      "continue",
      "info threads",
      "set $before = $pc",
      "stepi",
      "print $pc - $before",
      `watch *(char *) (${name})`,
      "continue",
      "delete",
      "detach",
    ]);
    expect(said).toContain(`Thread 2 hit Breakpoint 1, ${call}`);
    expect(said).toMatch(/Thread 1 \(CPU 0.*\* 2 +Thread 2 \(CPU 1\).*\$1 = 5\n.*New value = 87 'W'/s);
    await linux.waitFor("is Watched");
  });
});

describeWith(["gcc"], "the gdb stub", () => {
  async function client(port: number) {
    const socket = connect(port, "127.0.0.1").setEncoding("latin1");
    onTestFinished(() => void socket.destroy());
    let heard = "";
    socket.on("error", () => {});
    socket.on("data", (text) => {
      heard += text;
    });
    const ask = async (text: string, end = /#..$/) => {
      heard = "";
      socket.write(text, "latin1");
      await eventually(() => end.test(heard));
      return heard.replace(/#..$/, "");
    };
    return { socket, ask };
  }

  it("takes Ctrl-C, survives bad packets, and lets the machine go on when gdb vanishes", async () => {
    const { run, debug } = await debugged();
    await debug("eb #_start f4");
    const port = portIn(await run("shell.gdb 0"));
    const { socket, ask } = await client(port);
    expect(await ask("$g#00", /./)).toBe("-");
    for (const [packet, answer] of [
      ["m200000,1", "f4"],
      ["mzz,1", ""],
      ["M200000,2:00", "E16"],
      ["M7f0000000000,1:00", "E0e"],
      ["p999", "E16"],
      ["Hg5", "E16"],
      ["vCont;x", "E16"],
    ])
      expect(await ask(frame(packet)), packet).toBe(`+$${answer}`);
    await ask(frame("c"), /\+/);
    expect(await run("running")).toBe("Yes");
    expect(await ask("\x03")).toBe("$T02thread:1;");
    expect(await run("running")).toBe("No");
    const gone = run("shell.waitForGdb");
    socket.destroy();
    await gone;
    expect(await run("running")).toBe("Yes");
  });

  it("serves only the loopback, and only what speaks like gdb", async () => {
    const { run, debug } = await debugged();
    await expect(run("shell.gdb udp::2233")).rejects.toThrow("TCP only");
    await expect(run("shell.gdb 0.0.0.0:2233")).rejects.toThrow("loopback");
    const { socket } = await client(portIn(await run("shell.gdb 0")));
    socket.write(`POST / HTTP/1.1\r\n\r\n${frame("M1000,1:77")}`);
    await once(socket, "close");
    expect(await debug("db 1000 L1")).not.toContain("77");
  });
});
