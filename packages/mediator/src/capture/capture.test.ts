import { execFileSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { readCaptureFile } from "@simlab/wire";
import { describe, expect, it, vi } from "vitest";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { MILLISECOND } from "../clock.ts";
import { domainSchema } from "../config/domains.ts";
import { labDomain } from "../gateway/testing/rig.ts";
import { startCapture } from "./capture.ts";

const disk = vi.hoisted(() => ({ room: Infinity }));
vi.mock("node:fs", async (original) => {
  const fs = await original();
  const writeSync = (descriptor, bytes, offset) => {
    if (disk.room === 0) throw new Error("ENOSPC: no space left on device, write");
    const count = fs.writeSync(descriptor, bytes, offset, Math.min(bytes.length - offset, disk.room));
    disk.room -= count;
    return count;
  };
  return { ...fs, writeSync };
});

const read = (path) => [...readCaptureFile(path, expect.unreachable)];
const marks = (path) => read(path).map(({ frame }) => frame[14]);

function captureRig(name, settings = {}) {
  disk.room = Infinity;
  const rig = labDomain();
  const folder = temporaryFolder();
  const file = join(folder, name);
  const capture = startCapture(rig.domain, { file, ...settings });
  const delivered = [];
  const [a, b] = ["a:eth0", "b:eth0"].map((name) =>
    rig.domain.attach({ name, kind: "raw", deliver: (frame) => delivered.push(frame[14]) }),
  );
  const send = (mark, port = a) => port.send(new Uint8Array(100).fill(0xff, 0, 6).fill(mark, 14));
  return { ...rig, folder, file, capture, delivered, send, b };
}

describe("a capture", () => {
  it("has matching frames, their ports and lab time on disk within a turn, without being closed", async () => {
    const { file, send, b, wait, capture } = captureRig("new/lan.pcapng", { filter: "ether[14] != 2" });
    send(1);
    wait(1.5 * MILLISECOND);
    send(2);
    send(3, b);
    await nextTurn();
    expect(read(file).map(({ frame, interfaceName, nanoseconds }) => [frame[14], interfaceName, nanoseconds])).toEqual([
      [1, "a:eth0", 0n],
      [3, "b:eth0", 1_500_000n],
    ]);
    capture.close();
  });

  it.each(["pcap", "pcapng"])("rotates %s files that each stand alone, and keeps the newest", (format) => {
    const { folder, send, capture } = captureRig(`lan.${format}`, { rotate: "1K", keep: 2 });
    for (let mark = 0; mark < 26; mark++) send(mark);
    capture.close();
    const names = readdirSync(folder).sort();
    expect(names).toEqual([`lan.2.${format}`, `lan.3.${format}`]);
    const kept = names.flatMap((name) => marks(join(folder, name)));
    expect(kept).toEqual(kept.map((_, index) => 26 - kept.length + index));
    expect(statSync(join(folder, names[0])).size).toSatisfy((size) => size > 900 && size <= 1024);
  });

  it("stops on a whole record when the disk fills, says so once, and leaves the switch running", async () => {
    const { file, send, delivered, messages, capture } = captureRig("lan.pcap");
    disk.room = 300;
    for (const batch of [[1, 2, 3], [4]]) {
      for (const mark of batch) send(mark);
      await nextTurn();
    }
    capture.close();
    expect([marks(file), delivered]).toEqual([
      [1, 2],
      [1, 2, 3, 4],
    ]);
    expect(messages).toEqual([`the capture to ${file} has stopped: ENOSPC: no space left on device, write`]);
    expect(capture.status().stopped).toContain("ENOSPC");
  });

  it("does not wait for the reader of a named pipe", () => {
    const file = join(temporaryFolder(), "pipe");
    execFileSync("mkfifo", [file]);
    expect(() => startCapture(labDomain().domain, { file })).toThrow(
      `cannot capture to ${file}: it is not a regular file`,
    );
  });

  it.each([
    [{ filter: "tcp prot 80" }, 'found "prot" (column 5'],
    [{ rotate: 100 }, "at least 1K"],
    [{ keep: 3 }, "keep needs rotate"],
  ])("is checked with the file: %j", (capture, message) => {
    expect(domainSchema.safeParse({ capture }).error.issues[0].message).toContain(message);
  });
});
