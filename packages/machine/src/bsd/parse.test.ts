import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { benchPc, catalogue } from "../../../../test/testing/bench-pc.ts";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { InputError } from "../input-error.ts";
import { parseDefinition, readDefinition } from "./parse.ts";

const START = "format: 1\nmemory: 4M\ndevices:\n  apic: { type: local-apic }\n";
const build = (text, macs = []) => benchPc({ definition: parseDefinition(text, "x.bsd", catalogue), macs });

it.each([
  ["", "x.bsd:1:1: a BSD file must be a mapping"],
  ["format: 2\nnew: key", "x.bsd:1:9: this release of simlab reads only format 1"],
  ["format: 1\nmemory: 4M", 'x.bsd:1:1: a BSD file needs the key "devices"'],
  [START.replace("4M", "4X"), 'x.bsd:2:9: "4X" is not a memory size'],
  [START.replace("4M", "4G"), "x.bsd:2:9: memory must be from 2M to 3G"],
  [`${START}device: {}`, 'x.bsd:5:1: a BSD file has no key "device". Its keys are: format, memory, devices'],
  [`${START}  apic: { type: pic }`, 'x.bsd:5:3: the key "apic" appears twice'],
  [`${START}  a: { type: usart }`, 'x.bsd:5:14: there is no device type "usart"'],
  [`${START}  a: { type: uart }`, 'x.bsd:5:6: device "a" needs the key "port"'],
  [`${START}  a: { type: uart, port: 70000 }`, "x.bsd:5:26: port must be a whole number from 0 to 65528"],
  [`${START}  a: { type: e1000, slot: 3, mac: 12 }`, "x.bsd:5:35: mac must be an address like"],
  [`${START}  a: { type: pit }\n  b: { type: pit }`, 'x.bsd:6:3: device "b" does not fit: another device is at 0x40'],
  [`${START}  a: { type: i440fx }\n  b: { type: piix3, slot: 0 }`, 'x.bsd:6:3: device "b" does not fit: PCI slot 0'],
  [`${START}connections: { pit.irq: apic.lint0 }`, 'x.bsd:5:16: there is no device "pit"'],
  [`${START}  a: { type: pit }\nconnections: { a.irq: [apic.lint2] }`, 'x.bsd:6:24: "apic" has no input "lint2"'],
  [`${START}adapters: { type: uart, slots: [3] }`, 'x.bsd:5:19: "uart" is not a PCI network adapter'],
  ["format: 1\nmemory: 4M\ndevices: {}", "x.bsd: a platform needs exactly one local APIC"],
])("refuses %j", (text, message) => {
  expect(() => build(text)).toThrow(message);
});

const CLEAN = `${START}  a: { type: ide, dvdrom: 1 }\n  b: { type: ide, dvdrom: 1 }\n  c: { type: e1000, slot: 8, mac: "02:11:22:33:44:5A" }\n`;

it.each([
  ["UTF-16 and CRLF", Buffer.from(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["a comment in Latin-1", Buffer.from(`# café\n${CLEAN}`, "latin1")],
  ["anchors and merges", `x-dvd: &dvd { type: ide, dvdrom: 0 }\n${CLEAN.replaceAll("type: ide", "<<: *dvd")}`],
  ["an alias", CLEAN.replace("a: {", "a: &a {").replace(/b: .*/, "b: *a")],
  ["yes and true", CLEAN.replace("dvdrom: 1", "dvdrom: yes").replace("dvdrom: 1", "dvdrom: true")],
  ["other numbers", CLEAN.replace("format: 1", 'format: "1"').replace("8", "0o10").replace("4M", "4 MiB")],
  ["hyphens", CLEAN.replace(/".*"/, "02-11-22-33-44-5a")],
])("reads %s like the clean file", (_name, content) => {
  const { memory, devices } = readDefinition(join(temporaryFolder({ "a.bsd": content }), "a.bsd"), catalogue);
  expect([memory, ...devices.slice(1).map(({ typeName, settings }) => [typeName, settings])]).toEqual([
    4 << 20,
    ["ide", { dvdrom: 1 }],
    ["ide", { dvdrom: 1 }],
    ["e1000", { slot: 8, mac: Uint8Array.of(2, 0x11, 0x22, 0x33, 0x44, 0x5a) }],
  ]);
});

it("refuses more adapters than there are slots", () => {
  expect(() => benchPc({ macs: new Array(25).fill(new Uint8Array(6)) })).toThrow(
    "slots for 24 network adapters, not 25",
  );
});

it("refuses AMD's binary files by name", () => {
  const file = join(temporaryFolder({ "a.bsd": Uint8Array.of(1, 0, 2) }), "a.bsd");
  expect(() => readDefinition(file, catalogue)).toThrow("as AMD's own BSD files are");
});

it("builds a machine or names the file, whatever is done to the text", () => {
  const original = readFileSync("bsd/pc.bsd", "utf8");
  const patch = fc.constantFrom("", ":", "[", "{", "}", "\n", "*a", "&a ", "null", "- ", ".", "__proto__", "9");
  const property = fc.property(fc.nat(original.length), fc.nat(12), patch, (at, length, text) => {
    try {
      build(original.slice(0, at) + text + original.slice(at + length));
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(/^x\.bsd/);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
