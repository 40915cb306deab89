import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { deviceType } from "../device.ts";
import { readGroupFile } from "./groups.ts";
import { parseDefinition } from "./parse.ts";

const catalogue = { part: deviceType({}, () => ({ fields: {}, reset() {} })) };
const DEVICES = "devices: { a: { type: part }, b: { type: part } }";

it.each([
  ["{ g: { devices: [c] } }", 'x.bsd:4:26: there is no device or group "c".'],
  ["{ a: { devices: [b] } }", 'the name "a" is a device\'s.'],
  ["{ g: { devices: [a] }, h: { devices: [a] } }", '"a" is in the group "g" already.'],
  ["{ g: { devices: [h] }, h: { devices: [g] } }", 'the group "g" would be inside itself.'],
  ["{ g: { devices: [a], ports: { p: c.irq } } }", 'there is no device "c".'],
])("refuses the groups %s", (groups, message) => {
  expect(() => parseDefinition(`format: 1\nmemory: 2M\n${DEVICES}\ngroups: ${groups}`, "x.bsd", catalogue)).toThrow(
    message,
  );
});

it.each([
  ["format: 2\nnovelty: 1", "x.bsg:1:9: this release of simlab reads only format 1."],
  [`format: 1\n${DEVICES}`, 'needs the key "name"'],
  [`format: 1\nname: G\n${DEVICES}\nconnections: { a.out: c.in }`, 'x.bsg:4:23: there is no device "c" in this group.'],
  ["\0\x01", "is binary"],
])("refuses the group file %j", (text, message) => {
  expect(() => readGroupFile(join(temporaryFolder({ "x.bsg": text }), "x.bsg"), catalogue)).toThrow(message);
});
