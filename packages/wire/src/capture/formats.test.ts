import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import fc from "fast-check";
import pcapParser from "pcap-parser";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { describeWith } from "../../../../test/testing/tools.ts";
import { PcapEncoder } from "./pcap.ts";
import { PcapngEncoder } from "./pcapng-encoder.ts";
import { readCapture, readCaptureFile } from "./read.ts";
import { encodeCapture, mixedFrame } from "./testing/frames.ts";

const frames = fc.sample(mixedFrame, { seed: 2, numRuns: 20 });
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const read = (bytes, warn = expect.unreachable) => [...readCapture(bytes, warn)];
const fileWith = (bytes) => join(temporaryFolder({ capture: bytes }), "capture");

describe.each([PcapEncoder, PcapngEncoder])("$name", (Encoder) => {
  it("gives a reader every whole frame before a cut, and a warning unless the cut is clean", () => {
    const cleanCuts = frames.slice(0, 4).map((_, count) => encodeCapture(new Encoder(), frames.slice(0, count)).length);
    const bytes = encodeCapture(new Encoder(), frames.slice(0, 3));
    const unwarned = [];
    for (let length = 4; length <= bytes.length; length++) {
      const warnings = [];
      const records = read(bytes.subarray(0, length), (warning) => warnings.push(warning));
      const whole = Math.max(
        0,
        cleanCuts.findLastIndex((cut) => cut <= length),
      );
      expect(records.map(({ frame }) => hex(frame))).toEqual(frames.slice(0, whole).map(hex));
      if (warnings.length === 0) unwarned.push(length);
      else expect(warnings).toEqual([expect.stringContaining(`cut off at byte ${length}, after ${whole} whole`)]);
    }
    expect(unwarned).toEqual(expect.arrayContaining(cleanCuts));
    // pcapng may also end after either of its two interface descriptions.
    expect(unwarned).toHaveLength(Encoder === PcapEncoder ? 4 : 6);
  });

  it("is read back from a file that is larger than the reader's buffer", () => {
    const many = Array.from({ length: 300 }, (_, index) => Buffer.alloc(9000 + index, index));
    const records = [...readCaptureFile(fileWith(encodeCapture(new Encoder(), many)), expect.unreachable)];
    expect(records.map(({ frame }, index) => many[index].equals(frame))).toEqual(many.map(() => true));
    expect(records[299].nanoseconds).toBe(299_000_299_000n);
  });
});

it("pcap-parser reads our pcap", async () => {
  const parser = pcapParser.parse(fileWith(encodeCapture(new PcapEncoder(), frames)));
  const packets = [];
  await once(
    parser.on("packet", (packet) => packets.push(packet)),
    "end",
  );
  expect(packets.map(({ data }) => hex(data))).toEqual(frames.map(hex));
  expect(packets[3].header).toMatchObject({ timestampSeconds: 3, timestampMicroseconds: 3 });
});

describeWith(["tshark"], "captures against Wireshark's tools", () => {
  it("tshark finds our pcapng's interfaces, times and lengths", () => {
    const fields = ["interface_name", "time_epoch", "len"].flatMap((field) => ["-e", `frame.${field}`]);
    const path = fileWith(encodeCapture(new PcapngEncoder(), frames));
    const lines = execFileSync("tshark", ["-r", path, "-T", "fields", ...fields], { encoding: "utf8", stdio: "pipe" });
    expect(lines).toBe(
      frames.map(({ length }, index) => `port${index % 2}\t${(index * 1.000001).toFixed(9)}\t${length}\n`).join(""),
    );
  });

  it("we read editcap's nanosecond pcap and pcapng, with frames cut short", () => {
    const path = fileWith(encodeCapture(new PcapEncoder(), frames));
    execFileSync("editcap", ["-F", "nsecpcap", path, `${path}.1`]);
    for (const format of ["nsecpcap", "pcapng"]) {
      execFileSync("editcap", ["-F", format, "-t", "1700000000.000000007", "-s", "50", `${path}.1`, `${path}.2`]);
      const records = [...readCaptureFile(`${path}.2`, expect.unreachable)];
      expect(records.map(({ frame, originalLength }) => [hex(frame), originalLength])).toEqual(
        frames.map((frame) => [hex(frame.subarray(0, 50)), frame.length]),
      );
      expect(records[2].nanoseconds).toBe(1_700_000_002_000_002_007n);
    }
  });
});

describe("the reader", () => {
  const bytes = (text) => Buffer.from(text.replace(/\s/g, ""), "hex");
  const bigEndianSection = "0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c";

  it("reads big-endian pcap", () => {
    const file = bytes(
      "a1b2c3d4 00020004 00000000 00000000 0000ffff 00000001  00000005 00000007 00000002 00000040 abcd",
    );
    expect(read(file)).toEqual([
      { nanoseconds: 5_000_007_000n, frame: bytes("abcd"), originalLength: 64, linkType: 1 },
    ]);
  });

  it("reads a big-endian section after a little-endian one, with binary time, an offset and each kind of block", () => {
    const second = bytes(`${bigEndianSection}
      00000001 00000028 00650000 00000002 00090001 82000000 000e0008 0000000000000064 00000028
      00000bad 00000010 01020304 00000010
      00000006 00000024 00000000 00000000 00000006 00000001 00000001 aa000000 00000024
      00000002 00000024 00000000 00000000 00000001 00000001 00000001 bb000000 00000024
      00000003 00000014 00000009 ccdd0000 00000014`);
    const records = read(Buffer.concat([encodeCapture(new PcapngEncoder(), [bytes("01")]), second]));
    expect(records.map(({ frame, nanoseconds, linkType }) => [hex(frame), nanoseconds, linkType])).toEqual([
      ["01", 0n, 1],
      ["aa", 101_500_000_000n, 101],
      ["bb", 100_250_000_000n, 101],
      ["ccdd", 0n, 101],
    ]);
  });

  it.each([
    ["", "the file is empty"],
    ["68656c6c6f", "neither pcap nor pcapng"],
    ["1f8b0800", "Unpack it with gunzip"],
    [
      `${bigEndianSection} 00000003 00000010 00000000 00000010`,
      "the block at byte 28 is damaged: it names interface 0",
    ],
    [`${bigEndianSection} 00000bad 0000000c 00000010`, "its two length fields differ"],
    [`${bigEndianSection} 00000bad fffffff0`, "claims a length of 4294967280 bytes"],
  ])("names what is wrong with a bad file (%#)", (text, message) => {
    expect(() => read(bytes(text))).toThrow(message);
  });

  it("names a file that it cannot open", () => {
    expect(() => [...readCaptureFile("no such.pcap", expect.unreachable)]).toThrow(
      "no such.pcap: no such file or directory",
    );
  });
});
