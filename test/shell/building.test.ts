import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository } from "../testing/simlab.ts";
import { COUNTER, machineWith } from "./testing/guests.ts";

it("builds a machine that boots, from its checkpoint and from its platform's file", async () => {
  const { run, waitFor } = await machineWith(COUNTER);
  const folder = temporaryFolder();
  expect(await run("shell.KnownDevices")).toMatch(/^uart port=$/m);
  await run("shell.New", "shell.AddDevice pic 100 200");
  expect([await run("shell.AddDevice UART"), await run("shell.AddDevice e1000")]).toEqual(["com1", "nic0"]);
  expect(await run("shell.AvailablePorts com1")).toBe("irq (output)");
  await run(
    'shell.Connect pic irq4 "uart #0" irq',
    "shell.Connect pic.intr apic.lint0",
    "shell.AddDevice pit name=clock",
  );
  await run("shell.Connect clock irq pic irq0", "shell.Disconnect pic irq0");
  expect(await run("shell.Connections pic")).toBe("com1.irq -> pic.irq4\npic.intr -> apic.lint0");
  await run("shell.DeleteDevice clock", `shell.SavePlatform "${folder}"/own.bsd`, `shell.Save "${folder}"/saved.bsd`);
  expect(readFileSync(join(folder, "own.bsd"), "utf8")).toContain("\n  com1: { type: uart, port: 0x3f8 }\n");
  for (const file of ["saved.bsd", "own.bsd"]) {
    await run(`shell.Open "${folder}"/${file}`);
    expect(await run("shell.CreatedDevices")).toBe("apic: local-apic\npic: pic\ncom1: uart port=0x3f8\nnic0: e1000");
    expect(await waitFor("C")).toBe("ABC");
  }
});

it("refuses what does not fit, and changes nothing", async () => {
  const { run } = await machineWith(COUNTER);
  const before = await run("createddevices");
  for (const [line, message] of [
    ['adddevice "AMD-8111 I/O Hub"', 'simlab has no model of "AMD-8111 I/O Hub"'],
    ["adddevice uart port=0x3f8", /^device "com3" does not fit: another device is at 0x3f8/],
    ["adddevice uart speed=1", 'uart has no setting "speed"'],
    ["adddevice uart name=pic", 'The name "pic" is taken'],
    ["adddevice uart name=a.b", "is not a device name"],
    ["connect com1 irq com2 irq", "are both outputs"],
    ["connect com1 tx pic irq3", 'com1 has no port "tx". Its ports are: irq.'],
    ["deletedevice apic", "exactly one local APIC"],
    ["deletedevice ide-host", "that is listed before it"],
    ["ungroupdevice pic", "pic is not a group"],
    ["setkernel /no/such", "Cannot read /no/such"],
  ])
    await expect(run(line), line).rejects.toThrow(message);
  expect(await run("createddevices")).toBe(before);
});

it("keeps drives, files and addresses when a machine that has run is changed", async () => {
  const folder = temporaryFolder({ "disk.img": Buffer.alloc(1 << 20), note: "kept" });
  const { run, waitFor } = await machineWith(COUNTER, { disk: join(folder, "disk.img") });
  await run("jumpdrive.initialize 64", `jumpdrive.importFile "${folder}"/note /note`);
  await run("e1000.setMACAddress 02:00:00:00:00:09", "serial.waitFor C", "adddevice uart", "setmemorysize 8M");
  expect(await waitFor("B")).toBe("AB");
  expect(await run("ide.getImage master")).toBe(join(folder, "disk.img"));
  expect(await run("jumpdrive.dir /")).toContain("note");
  expect(await run("e1000.getMACAddress")).toBe("02:00:00:00:00:09");
});

it("groups devices, exports the group, and adds it to other machines", async () => {
  const { run, waitFor } = await machineWith(COUNTER);
  const folder = temporaryFolder();
  expect(await run("shell.GroupDevices com1 com2")).toBe("group");
  await run("shell.SetDeviceGroupOption group ExternalPortMap Rename com1-irq first");
  await run("shell.SetDeviceGroupOption group ExternalPortMap Add com2 irq spare");
  await run("shell.SetDeviceGroupOption group ExternalPortMap Delete spare");
  await expect(run("shell.SetDeviceGroupOption group ExternalPortMap Delete first")).rejects.toThrow("is connected");
  await expect(run("shell.SetDeviceGroupOption group ExportDeviceState 1")).rejects.toThrow("not supported");
  await run(`shell.ExportDeviceGroupToFile group "Serial Pair" "Two ports" icon.bmp help.html 0 "${folder}"/pair.bsg`);
  const wiring = await run("shell.Connections group");
  expect(await run('shell.SwapDevice group "Serial Pair"')).toBe("serial-pair");
  await run(`shell.Save "${folder}"/saved`, `shell.Open "${folder}"/saved`);
  expect(await run('shell.Connections "Serial Pair #0"')).toBe(wiring);
  expect(await run("shell.GetDeviceGroupOption serial-pair ExternalPortMap com1")).toBe("first: com1.irq");
  expect(await waitFor("B")).toBe("AB");

  await run(`newmachine -l "${folder}"`, "open pc");
  expect(await run("knowndevices")).toContain('"Serial Pair" (Two ports)');
  await run('adddevice "serial pair" com2.port=0x500', "connect serial-pair first pic irq7");
  const created = "serial-pair: group\n  com1-2: uart port=0x3e8\n  com2-2: uart port=0x500";
  expect(await run("createddevices")).toContain(created);
  expect(await run('connections "serial-pair -> com1-2"')).toBe("com1-2.irq -> pic.irq7");
  expect(await run("groupdevices serial-pair pit", "ungroupdevice group", "createddevices")).toContain(created);
  expect(await run("deletedevice serial-pair", "createddevices")).not.toContain("com1-2");
});

it("runs and saves the manual's plug-in", async () => {
  const [, source] = /```js\n(\/\/ devices\/stopwatch.*?)```/s.exec(
    readFileSync(inRepository("docs/building-machines.md"), "utf8"),
  );
  const folder = temporaryFolder({ "stopwatch.mjs": source });
  // Starts the stopwatch, waits until it has counted to 3, and sends that digit.
  const guest = "66ba0003 b001 ee ec 3c03 72fb 0430 66baf803 ee f4";
  const { run, waitFor } = await machineWith(guest, { devices: folder });
  await run(
    "adddevice stopwatch",
    "connect stopwatch irq pic irq5",
    "runtimeduration 2500",
    "go",
    `save "${folder}"/saved`,
  );
  await run("close", `open "${folder}"/saved`);
  expect(await run("stopwatch.read")).toBe("2");
  expect(await waitFor(/\d/)).toBe("3");

  const without = await machineWith(guest);
  await expect(without.run(`open "${folder}"/saved`)).rejects.toThrow('there is no device type "stopwatch"');
  writeFileSync(join(folder, "broken.mjs"), "export default {};");
  await expect(run(`newmachine -l "${folder}"`)).rejects.toThrow("broken.mjs: its default export needs a function");
});
