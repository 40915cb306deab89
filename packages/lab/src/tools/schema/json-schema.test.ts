import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readDocument } from "@simlab/input";
import { installedPath } from "@simlab/node";
import Ajv from "ajv";
import fc from "fast-check";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { temporaryFolder } from "../../../../../test/testing/folders.ts";
import { labSchema } from "../../file/schema.ts";
import { STARTER_LAB } from "../starter.ts";
import { labJsonSchema, labJsonSchemaText } from "./json-schema.ts";
import { KEY_NOTES } from "./keys.ts";

const schema = JSON.parse(labJsonSchemaText());
const validate = new Ajv({ strict: true }).compile(schema);
const schemaAccepts = (text) => validate(parse(text, { merge: true }));

function validatorAccepts(text, file = join(temporaryFolder(), "lab.yaml")) {
  writeFileSync(file, text);
  try {
    return Boolean(readDocument(file, labSchema));
  } catch (error) {
    if (error.exitStatus !== 2) throw error;
    return false;
  }
}

const machine = (keys) => `machines: { a: { ${keys} } }`;
const nic = (keys) => machine(`nics: [{ domain: lan, ${keys} }]`);
const domain = (keys) => `machines: { a: {} }\ndomains: { lan: { ${keys} } }`;
const step = (keys) => `machines: { a: {} }\nsteps: [{ ${keys} }]`;

it("accepts the starter and every example", () => {
  const folder = installedPath("topologies");
  const files = readdirSync(folder).filter((name) => name.endsWith(".yaml"));
  expect(files).toContain("routed.yaml");
  for (const text of [STARTER_LAB, ...files.map((name) => readFileSync(join(folder, name), "utf8"))]) {
    expect(schemaAccepts(text), `${text}\n${JSON.stringify(validate.errors)}`).toBe(true);
  }
});

it.each([
  "machines:\n  a:\n  1:\ndomains:\n  lan:\nsteps:",
  "x-small: &small { memory: 256 MiB }\nmachines: { a: { <<: *small, count: '2' } }\nname: 2024",
  domain("broadcast: Block, mtu: '0o2734', capture: yes, gateway: { nat: Off, dns: true }"),
  nic("mac: fa-cd-21-00-00-01, ip: [DHCP, 'fd00::2/64'], loss: 0, delay: 1.5 ms, rate: 10Mbit"),
  step("run: true, machine: 1, expect: 1.10, exit: nonzero, timeout: 1h30m, retry: 0"),
])("accepts, as the validator does: %s", (text) => {
  expect([validatorAccepts(text), schemaAccepts(text)]).toEqual([true, true]);
});

it.each([
  "domains: { lan: {} }",
  "machines: [a]",
  "machines: { a: {} }\nmachnes: {}",
  "machines: { ../a: {} }",
  machine("memroy: 256M"),
  machine("memory: lots"),
  machine("memory: 256"),
  machine("cpus: 99"),
  machine("image: windows"),
  machine("files: { relative: { text: x } }"),
  machine("nics: [{ ip: dhcp }]"),
  nic("ip: 10.0.0.1"),
  nic("mac: somewhere"),
  nic("loss: 5"),
  domain("broadcast: never"),
  domain("capture: maybe"),
  domain("gateway: { nta: true }"),
  step("run: ls"),
  step("run: ls, machine: a, wait: 1s"),
  step("wait: 10"),
  step("link: 'a:eth0', state: sideways"),
])("rejects, as the validator does: %s", (text) => {
  expect([validatorAccepts(text), schemaAccepts(text)]).toEqual([false, false]);
});

it("never marks a value that the validator takes", () => {
  const file = join(temporaryFolder(), "lab.yaml");
  const places = [
    ...["memory", "cpus", "append", "boot"].map((key) => (value) => machine(`${key}: ${value}`)),
    ...["delay", "loss", "rate", "mac"].map((key) => (value) => nic(`${key}: ${value}`)),
    ...["capture", "mtu"].map((key) => (value) => domain(`${key}: ${value}`)),
    (value) => step(`wait: ${value}`),
  ];
  const amount = fc.constantFrom(
    "",
    "0",
    "1",
    "256",
    "0.5",
    ".5",
    "0x100",
    "1e2",
    "no",
    "ON",
    "c",
    "02:00:00:00:00:01",
  );
  const unit = fc.constantFrom("", "", "", "M", " MiB", "g", "%", "ms", " s", "h30m", "µs", "Mbit");
  const value = fc.tuple(amount, unit, fc.constantFrom("", "'")).map(([a, b, quote]) => quote + a + b + quote);
  const texts = fc.sample(fc.tuple(fc.constantFrom(...places), value), { seed: 1, numRuns: 150 });
  const marked = texts.map(([place, given]) => place(given)).filter((text) => !schemaAccepts(text));
  expect(marked.length).toBeGreaterThan(50);
  expect(marked.filter((text) => validatorAccepts(text, file))).toEqual([]);
});

it("shows each note, and follows the validator to keys that have none", () => {
  const text = JSON.stringify(schema);
  for (const note of Object.values(KEY_NOTES).flatMap(Object.values)) {
    expect(text).toContain(JSON.stringify(note.description ?? note));
  }
  const grown = labJsonSchema(labSchema.extend({ plain: z.int(), told: z.string().describe("Its own words.") }));
  expect(grown.properties).toMatchObject({ plain: {}, told: { description: "Its own words." } });
});
