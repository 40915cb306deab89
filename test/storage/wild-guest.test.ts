// Whatever a guest asks of a controller, the machine goes on, and a restored copy ends in the same state.
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { expect, it } from "vitest";
import { AHCI, BUS_MASTER, EHCI, imageFolder, storagePc } from "./testing/bench.ts";

const oneOf = (...values) => fc.constantFrom(...values);
const byte = fc.oneof(fc.nat(3), fc.nat(255));
const word = fc.nat().map((value) => (value * 2654435761) >>> 0);
const address = fc.oneof(oneOf(0x1000, 0x2000, 0x2040, 0x3000, 0x3ffffe, 0xfffffff0), word);
const bytes = (length) => fc.array(byte, { minLength: length, maxLength: length });
const ataCode = oneOf(
  0x08,
  0x20,
  0x24,
  0x25,
  0x29,
  0x30,
  0x35,
  0x90,
  0x91,
  0xa0,
  0xa0,
  0xa0,
  0xa1,
  0xc6,
  0xc8,
  0xca,
  0xec,
  0xef,
);
const scsiCommand = fc
  .tuple(
    oneOf(0x00, 0x03, 0x12, 0x1a, 0x1b, 0x1e, 0x23, 0x25, 0x28, 0x2a, 0x43, 0x46, 0x4a, 0x51, 0x5a, 0xa8, 0xbe),
    bytes(11),
    fc.boolean(),
  )
  .map(([code, rest, isNear]) => [code, ...(isNear ? rest.with(1, 0).with(2, 0).with(3, 0).with(4, 0) : rest)]);
const step = (run, ...parts) => fc.tuple(...parts).map((values) => (pc) => run(pc, ...values));

const IDE = [
  step((pc, port, value) => pc.out(port, value), oneOf(0x1f6, 0x176, 0x3f6, 0x376, BUS_MASTER, BUS_MASTER + 2), byte),
  step(
    (pc, base, registers, code, packet) => {
      for (const [index, value] of [...registers, 0, 0x40, code].entries()) pc.outAll(base + 1 + index, 0, value);
      for (let index = 0; index < 12; index += 2) pc.out(base, packet[index] + 256 * packet[index + 1], 2);
    },
    oneOf(0x1f0, 0x170),
    bytes(4),
    ataCode,
    scsiCommand,
  ),
  step(
    (pc, base, count, size) => {
      for (let index = 0; index < count; index++) pc.out(base, pc.in(base, size), size);
    },
    oneOf(0x1f0, 0x170),
    fc.nat(600),
    oneOf(1, 2, 4),
  ),
  step(
    (pc, base, table, entry) => {
      pc.putWords(0x1000, ...entry);
      pc.out(base + 4, table, 4);
      pc.outAll(base, 0, 9);
    },
    oneOf(BUS_MASTER, BUS_MASTER + 8),
    address,
    fc.tuple(address, fc.oneof(fc.nat(4), word)),
  ),
];

const SATA = [
  step(
    (pc, offset, value) => pc.store(AHCI + offset, value),
    fc.nat(0x50).map((index) => index * 4),
    fc.oneof(byte, word),
  ),
  step((pc, state) => pc.command("sata.setDVDROM", state), oneOf("on", "off")),
  step(
    (pc, list, regions, region, code, fis, packet) => {
      pc.putWords(0x1000, regions << 16, 0, 0x2000);
      pc.ram.set([0x27, 0x80, code, 0, fis[0], 0, 0, 0x40, 0, 0, 0, 0, fis[1], fis[2] & 1], 0x2000);
      pc.ram.set(packet, 0x2040);
      pc.putWords(0x2080, region[0], 0, 0, region[1]);
      for (const [offset, value] of [
        [0x18, 0],
        [0x00, list],
        [0x18, 0x11],
        [0x38, 3],
      ])
        pc.store(AHCI + 0x100 + offset, value);
    },
    fc.oneof(fc.constant(0x1000), address),
    oneOf(0, 1, 0xffff),
    fc.tuple(address, word),
    ataCode,
    bytes(3),
    scsiCommand,
  ),
];

const FLOPPY = [
  step((pc, port, value) => pc.out(port, value), oneOf(0x3f2, 0x3f4, 0x3f5, 0x3f7, 4, 5, 0x0b, 0x81), byte),
  step(
    (pc, mode, code, rest) => {
      pc.outAll(0x3f2, 0, 0x1c);
      for (const [port, value] of [
        [0x3f7, 0],
        [0x0b, mode | 2],
        [0x0a, 2],
      ])
        pc.out(port, value);
      pc.outAll(0x3f5, code, ...(code === 0x4d ? [0, 2, ...rest] : [0, rest[0], 0, rest[1], 2, rest[2], 0, 0]));
    },
    byte,
    fc.oneof(oneOf(0xc5, 0xe6, 0x4d, 0x03), byte),
    bytes(3),
  ),
  step((pc, count) => {
    for (let index = 0; index < count; index++) pc.out(0x3f5, pc.in(0x3f5));
  }, fc.nat(600)),
];

const token = fc.tuple(oneOf(0, 1, 2, 3), oneOf(0, 8, 13, 31, 512, 0x5000, 0x7fff), oneOf(0, 0, 0, 7));
const USB = [
  step(
    (pc, offset, value) => pc.store(EHCI + offset, value),
    fc.nat(0x1c).map((index) => index * 4),
    fc.oneof(byte, word),
  ),
  step(
    (pc, link, next, buffer, command, length, flags, [kind, count, page], isControl) => {
      pc.ram.set(isControl ? [flags & 0xa2, command[2], ...command.slice(5)] : Buffer.from("USBC"), 0x3000);
      if (!isControl) pc.ram.set([0, length, 0, 0, flags, 0, 12, ...command], 0x3008);
      // A queue that sends that, and one whose descriptor may be its own successor.
      pc.putWords(0x1000, 0x1042, isControl ? 0 : 0x200, 0, 0, 1, 1, isControl ? 0x080280 : 0x1f0080, 0x3000);
      pc.putWords(0x1040, link, isControl ? 0 : kind === 1 ? 0x100 : 0x200, 0, 0, 0x2000, 1, 0);
      pc.putWords(0x2000, next, next, (count << 16) | (page << 12) | (kind << 8) | 0x80, buffer, buffer);
      for (const [offset, value] of [
        [0x38, 0x1000],
        [0x20, 0x21],
      ])
        pc.store(EHCI + offset, value);
    },
    address,
    address,
    address,
    scsiCommand,
    byte,
    oneOf(0, 0x80),
    token,
    fc.boolean(),
  ),
];

it.each(Object.entries({ IDE, SATA, FLOPPY, USB }))("%s survives it", (_name, steps) => {
  const at = imageFolder();
  const [original, copy] = [storagePc(at), storagePc(at)];
  for (const value of [0x100, 0]) original.store(EHCI + 0x64, value);
  const start = original.machine.save();
  const script = fc.array(fc.tuple(fc.oneof(...steps), oneOf(0, 3_000, 20_000, 600_000)), {
    minLength: 4,
    maxLength: 12,
  });
  const play = (pc, actions) => {
    for (const [action, pause] of actions) {
      action(pc);
      pc.wait(pause);
    }
  };
  const property = fc.property(script, script, (before, after) => {
    original.machine.restore(start);
    play(original, before);
    copy.machine.restore(original.machine.save());
    for (const pc of [original, copy]) play(pc, after);
    expect(isDeepStrictEqual(copy.machine.saveFields(), original.machine.saveFields())).toBe(true);
    expect(copy.ram.equals(original.ram)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 40, endOnFailure: true });
});
