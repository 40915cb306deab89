import { join } from "node:path";
import { createMachine, linuxImage, startLab } from "@simlab/api";
import { summarizeFrame } from "@simlab/wire";
import { expect, it, onTestFinished, vi } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { eventually } from "../testing/simlab.ts";

async function booted() {
  const machine = await createMachine(await linuxImage());
  onTestFinished(() => machine.close());
  await machine.waitFor("/ # ");
  const shell = (line) => {
    machine.type(`${line}; echo status=$?.\n`);
    return machine.waitFor(/status=\d+\./);
  };
  return { machine, shell };
}

it("joins Linux guests to a program, to each other in one process, and to a lab", async () => {
  const folder = temporaryFolder({
    "lab.yaml": "domains: { lan: {} }\nmachines: { box: { nics: [{ domain: lan, ip: 10.0.0.9/24 }] } }",
  });
  const { machine, shell } = await booted();
  await machine.command(`shell.save "${folder}"/booted`);

  const heard = [];
  const stop = machine.onFrame((frame) => heard.push(summarizeFrame(frame)));
  await shell("ip addr add 10.0.0.1/24 dev eth0; ip link set eth0 up; sleep 3");
  machine.sendFrame(
    Buffer.from("ffffffffffff02000000000708060001080006040001020000000007" + "0a0000070000000000000a000001", "hex"),
  );
  await shell("sleep 1");
  expect(heard.join("\n")).toMatch(/ARP.*10\.0\.0\.1 is.at/i);
  stop();

  for (const line of ["shell.ngo", "newmachine", `shell.open "${folder}"/booted`]) await machine.command(line);
  await shell("ip link set eth0 address 04:00:00:00:00:04 up; ip addr add 10.0.0.2/24 dev eth0; sleep 3");
  expect(await shell("ping -c 3 10.0.0.1")).toContain("3 packets received");
  await machine.command("e1000.linkConnect down");
  expect(await shell("ping -c 1 -W 1 10.0.0.1")).toContain("status=1.");
  await machine.close();

  vi.stubEnv("SIMLAB_STATE", join(folder, "state"));
  const lab = await startLab(join(folder, "lab.yaml"), { out: join(folder, "out") });
  onTestFinished(() => lab.close());
  const box = lab.machine("box");
  const frames = [];
  await lab.onFrame("lan", (frame) => frames.push(frame), { filter: "arp" });
  expect(await box.exec("ping -c 1 -W 1 10.0.0.8 >/dev/null; echo lost >&2; exit 3")).toEqual({
    exit: 3,
    stdout: "",
    stderr: "lost\n",
  });
  await eventually(() => frames.length);
  expect(frames[0].from).toBe("box:eth0");
  expect(await box.command("shell.running")).toBe("Yes");
  box.type("echo $((6 * 7))!\n");
  expect(await box.waitFor("42!")).toContain("echo");
  await expect(box.waitFor("never", { timeout: 0.1 })).rejects.toThrow('box did not send "never" within 0.1 s');
  expect(() => lab.machine("fox")).toThrow("It has: box.");
});
