// These labs' kernels are a few instructions long, so that they cost no boot.
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { liveHost, statusOf } from "../live/testing/host.ts";
import { descendantsOf, eventually, isRunning } from "../testing/simlab.ts";
import { tinyKernel } from "../testing/tiny-kernel.ts";

const { folder, state, start, simlab, must, labs, describe, write } = liveHost();

const SAY_HI_AND_HALT = "66baf803 b068 ee b069 ee f4 ebfd";
const SAY_HI_AND_POWER_OFF = "66baf803 b068 ee b069 ee 66ba0406 66b80020 66ef f4";
write("kernel", tinyKernel(SAY_HI_AND_HALT));
write("initrd", "none");
const box = { kernel: "kernel", initrd: "initrd", memory: "16M" };
const labFile = (name, more = {}) => write(`${name}.yaml`, { machines: { box: { ...box, ...more } } });

const processesOf = ({ pid }) => [pid, ...descendantsOf(pid).map((child) => child.pid)];
const recordFolder = (name) => join(state, "labs", name);
const recordFile = (name, extension) =>
  join(
    recordFolder(name),
    readdirSync(recordFolder(name)).find((file) => file.endsWith(extension)),
  );

const launcherOf = (name) => JSON.parse(readFileSync(recordFile(name, "json"), "utf8")).launcher;

it("gives a name to one lab only, keeps it private, and takes it down twice without its file", async () => {
  mkdirSync(join(state, "labs"), { recursive: true });
  chmodSync(join(state, "labs"), 0o777);
  const file = labFile("one");
  const rivals = await Promise.all([simlab("up", file, "--detach"), simlab("up", file, "--detach")]);
  expect(rivals.map(({ status }) => status).sort()).toEqual([0, 1]);
  expect(rivals.find(({ status }) => status).stderr).toContain('a lab named "one" is up already');

  const lab = await describe("one");
  expect(lab).toMatchObject({ state: "running", file, lockstep: true, machines: [{ name: "box", state: "running" }] });
  expect(await must("ls")).toMatch(/^NAME +STATE +MACHINES.*\none +running +1\/1 /);
  const modes = [join(state, "labs"), recordFolder("one"), recordFile("one", "socket")].map(
    (path) => statSync(path).mode & 0o777,
  );
  expect(modes).toEqual([0o700, 0o700, 0o600]);
  expect(await simlab("exec", "one", "box", "true")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("runs no agent"),
  });

  const processes = processesOf(lab);
  expect(processes).toHaveLength(3);
  rmSync(file);
  expect(await must("down", "one")).toBe("one is down\n");
  expect(processes.filter(isRunning)).toEqual([]);
  expect(await simlab("down", "one")).toMatchObject({ status: 0, stderr: 'no lab named "one" is up.\n' });
  expect(readdirSync(join(state, "labs"))).toEqual([]);
  expect(readFileSync(join(folder, "out/one/box.console.log"), "utf8")).toBe("hi");
});

it("stays in the foreground until Ctrl-C, and restarts a machine that is off", async () => {
  write("brief", tinyKernel(SAY_HI_AND_POWER_OFF));
  const up = start(["up", labFile("front", { kernel: "brief" }), "--name", "other", "--paced"]);
  await up.said("other is up");
  const isOff = async () => (await statusOf("other")).machines[0].state === "off";
  await eventually(isOff);
  await must("restart", "other", "box");
  await eventually(isOff);
  expect(readFileSync(join(folder, "out/other/box.console.log"), "utf8")).toBe("hihi");
  const processes = processesOf(up.child);
  up.child.kill("SIGINT");
  expect((await up.ended).status).toBe(130);
  expect(processes.filter(isRunning)).toEqual([]);
  expect(readdirSync(join(state, "labs"))).toEqual([]);
});

it.each(["down", "a kill of the command"])("leaves nothing of a start that %s cuts short", async (ending) => {
  // It would wait 20 s of lab time for an agent, and this kernel only counts.
  write("spinner", tinyKernel("48ffc0 ebfb"));
  const up = start([
    "up",
    labFile("half", { kernel: "spinner", start: ["true"] }),
    "--detach",
    "--engine",
    "interpreter",
  ]);
  await up.said("Starting box");
  const lab = launcherOf("half");
  expect((await statusOf("half")).state).toBe("starting");
  const processes = processesOf(lab);
  if (ending === "down") {
    await must("down", "half");
    expect(await up.ended).toMatchObject({ status: 1, stderr: expect.stringContaining("has gone down") });
  } else {
    up.child.kill("SIGKILL");
    await eventually(() => !isRunning(lab.pid));
  }
  expect(processes.filter(isRunning)).toEqual([]);
  expect(readdirSync(join(state, "labs"))).toEqual([]);
});

it("passes on why a detached lab cannot start", async () => {
  const [faulty, unbootable] = await Promise.all([
    simlab("up", labFile("faulty", { nics: ["lna"] }), "-d"),
    simlab("up", labFile("unbootable", { kernel: "initrd" }), "-d"),
  ]);
  expect([faulty.status, unbootable.status]).toEqual([2, 1]);
  expect(faulty.stderr).toMatch(/faulty\.yaml:\d+:\d+: machine "box" uses domain "lna"/);
  expect(unbootable.stderr).toContain('machine "box" cannot start');
  expect(readdirSync(join(state, "labs"))).toEqual([]);
});

it("clears away a killed launcher's lab, and spares a stranger that has one of its process ids", async () => {
  await must("up", labFile("killed"), "-d");
  const lab = launcherOf("killed");
  const processes = processesOf(lab);
  process.kill((await statusOf("killed")).machines[0].pid, "SIGSTOP");
  process.kill(lab.pid, "SIGKILL");
  await eventually(() => !isRunning(lab.pid));
  expect(await labs()).toMatchObject([{ name: "killed", state: "dead", error: "its launcher was killed" }]);
  expect(() => statusOf("killed")).toThrow('lab "killed" has ended: its launcher was killed');

  const stranger = start(["up", labFile("stranger")]);
  await stranger.said("stranger is up");
  const record = JSON.parse(readFileSync(recordFile("killed", "json"), "utf8"));
  record.launcher.pid = stranger.child.pid;
  writeFileSync(recordFile("killed", "json"), JSON.stringify(record));
  await must("up", labFile("killed"), "-d");
  expect(processes.filter(isRunning)).toEqual([]);
  expect((await statusOf("stranger")).state).toBe("running");
});

it("keeps the cause when a lab fails unwatched", async () => {
  const lab = launcherOf("killed");
  const processes = processesOf(lab);
  process.kill(descendantsOf(lab.pid).find(({ command }) => command.includes("simlab-mediator")).pid, "SIGKILL");
  await eventually(() => !processes.some(isRunning));
  expect(await must("ls")).toContain("killed: simlab-mediator was ended by SIGKILL");
  await must("down", "killed");
});

it("takes down a lab that has lost its socket, and a damaged record", async () => {
  const processes = processesOf(launcherOf("stranger"));
  rmSync(recordFile("stranger", "socket"));
  mkdirSync(recordFolder("damaged"));
  writeFileSync(join(recordFolder("damaged"), "1234.json"), "{");
  expect((await labs()).map(({ state }) => state)).toEqual(["dead", "unresponsive"]);
  await Promise.all([must("down", "stranger"), must("down", "damaged")]);
  expect(processes.filter(isRunning)).toEqual([]);
  expect(readdirSync(join(state, "labs"))).toEqual([]);
});

it("refuses a path for a name, and records in a place that others could swap", async () => {
  expect(await simlab("down", "../..")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("not a lab's name"),
  });
  mkdirSync(join(folder, "shared"));
  symlinkSync(folder, join(folder, "shared/labs"));
  const { status, stderr } = await start(["ls"], { env: { SIMLAB_STATE: join(folder, "shared") } }).ended;
  expect([status, stderr]).toEqual([1, expect.stringContaining("it is not a folder of your own")]);
});
