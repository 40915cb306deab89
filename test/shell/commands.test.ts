import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { COUNTER, ECHO, kernelFile, machineWith } from "./testing/guests.ts";

it("answers the manual's examples", async () => {
  const { run } = await machineWith(COUNTER);
  for (const [line, answer] of [
    ["shell.modules", /^shell:0\n.*\nserial:1\n.*\nide:1\n.*\ne1000:0$/s],
    ["ide:1.DVDROMStatus 0", /^enabled$/],
    ["ide.DVDROMStatus 0", /^disabled$/],
    ["shell.usage", /^go .*\nngo /],
    ["shell.ausage", /^addDevice .*\nausage /],
    ["help", /^exec FILE .*\nnewmachine /s],
    ["e1000.usage", /^log .*\nsetMediatorHost /s],
    ["pic.usage", /^usage .*\nausage /],
    ["shell.running", /^No$/],
    ["shell.HasModule ide:1", /^true$/],
    ["shell.HasModule ide:2", /^false$/],
    ['shell.ECHO "two  spaces" \\"c:\\tmp\\"', /^two {2}spaces "c:\\tmp"$/],
    ["shell.GetScreenShotFormats", /^PNG$/],
    ["e1000.getMediatorHost", /^none$/],
  ])
    expect(await run(line), line).toMatch(answer);
  for (const [setting, query, answer] of [
    ["shell.RunTimeDuration 12", "shell.GetRunTimeDuration", "12000"],
    ["shell.SetMPQuantum 5000", "shell.GetMPQuantum", "5000"],
    ["shell.SetSyncQuantum 7000", "shell.GetSyncQuantum", "7000"],
    ["Serial:1.SetMultiplier 1", "com2.GetMultiplier", "1"],
    ["serial.SetLoopback 1", "serial.GetLoopback", "true"],
    ["e1000.setMACAddress 02:02:02:02:02:02", "nic0.getMACAddress", "02:02:02:02:02:02"],
    ["e1000.tune rxdelay 30", "e1000.getTuneValues", "intthrt 0\nrxdelay 30\ntxdelay 0"],
  ])
    expect(await run(setting, query)).toBe(answer);
});

it("says what it cannot do", async () => {
  const { run } = await machineWith(COUNTER);
  const script = join(temporaryFolder(), "script");
  writeFileSync(script, `exec "${script}"`);
  for (const [line, message] of [
    ["amd8151.SetRev 2", "amd8151.SetRev is not supported: AMD's and ATI's chipsets are not modelled."],
    ["shell.Location jumpdrive", "not supported: the page of --web"],
    ["Serial:1.SetCommPort COM4 57600", "not supported: the host's serial ports"],
    ["serial:2.usage", 'no device "serial:2"'],
    ["vga.text", "Only one that starts from firmware has it"],
    ["constructor", 'shell has no command "constructor"'],
    ["shell.open", "Usage: shell.open FILE"],
    ["shell.open /no/such.bsd", "there is no such file"],
    ["shell.save /no/such.bsd", "Cannot write /no/such.bsd"],
    ["shell.RunTimeDuration -1", "must be a whole number"],
    ['echo "open', "A quote is not closed"],
    ["e1000.setMACAddress 01:00:5e:00:00:01", "cannot be an adapter's address"],
    ["e1000.setMediatorHost lan@", "is not a mediator's address"],
    ["e1000.log enable cx", 'not "x"'],
    ["newmachine --gui", "Start simlab-node with --web"],
    ["switchmachine 2", "The machines are: 1."],
    [`exec "${script}"`, "run itself?"],
  ])
    await expect(run(line), line).rejects.toThrow(message);
  expect(await run("e1000.logStatus")).not.toContain("enabled");
});

it("keeps machines apart, and runs them on one clock", async () => {
  const { run, waitFor } = await machineWith(COUNTER);
  await run("ngo", "newmachine -d", "open pc", `setkernel "${kernelFile(ECHO)}"`, "runtimeduration 300", "go");
  expect(await run("listmachines")).toBe("*2 --nogui --novga -d\n 1 --nogui --novga +d");
  expect(await run("e1000.getMACAddress")).toBe("FA:CD:21:00:00:02");
  expect([await run("running"), await run("switchmachine 1", "running")]).toEqual(["No", "Yes"]);
  expect(await run("stop", "gettime")).toBe("300000");
  expect(await waitFor("E")).toBe("ABCDE");
  expect(await run("exit", "listmachines")).toBe("*2 --nogui --novga -d");
});

it("tells of a guest that powers off, and turns it on again", async () => {
  const { run, waitFor, type } = await machineWith(ECHO);
  expect(await run("serial.send a\\x00", "go")).toBe("Stopped: it is off.");
  await expect(run("go")).rejects.toThrow("The machine is off");
  expect(await run("reset", "running")).toBe("No");
  type("b1\0");
  expect(await waitFor(/b\d/)).toBe("ab1");
});

it("carries a serial port over pipes, TCP and a file", async () => {
  const { run } = await machineWith(ECHO);
  const folder = temporaryFolder();
  await run(`serial.SetCommPort pipe:"${folder}"`, "ngo");
  writeFileSync(join(folder, "simnow_in"), "p");
  const pipe = await open(join(folder, "simnow_out"));
  expect((await pipe.read(Buffer.alloc(1))).buffer.toString()).toBe("p");
  await pipe.close();

  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await expect(run(`serial.SetCommPort tcp:${port}`)).rejects.toThrow("the port is in use");
  expect(await run("serial.GetCommPort")).toBe(`pipe:${folder}`);
  await once(probe.close(), "close");
  await run(`serial.SetCommPort tcp:${port}`);
  const socket = connect(port, "127.0.0.1");
  socket.write("t");
  expect(`${await once(socket, "data")}`).toBe("t");

  await run(`serial.SetCommPort file:"${folder}"/log`, "serial.send f", "serial.waitFor f");
  await once(socket, "close");
  expect(readFileSync(`${folder}/log`, "utf8")).toBe("f");
});
