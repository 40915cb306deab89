import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { drivenAdapter, frameTo, MAC, RCTL, RING_SIZE } from "./testing/driver.ts";

const takes = (nic, frame) => nic.port.receive(frame) && nic.reap().length > 0;
const tagged = (tag) => Buffer.concat([frameTo(MAC, 12), Buffer.from(`8100${tag}`, "hex"), Buffer.alloc(48, 7)]);

it("filters by address", () => {
  const nic = drivenAdapter();
  const verdicts = () =>
    ["facd21000001", "facd21000002", "ffffffffffff", "01005e003412", "01005e000001"]
      .map((to) => Number(takes(nic, frameTo(to))))
      .join("");
  expect(verdicts()).toBe("10100");
  nic.set("MTA", 1 << 3, 0x123 >> 5);
  expect(verdicts()).toBe("10110");
  for (const [control, expected] of [
    [RCTL | 0x3000, "10100"],
    [RCTL | 8, "11110"],
    [RCTL | 0x10, "10111"],
    [2, "10010"],
    [0x801c, "00000"],
  ]) {
    nic.set("RCTL", control);
    expect(verdicts()).toBe(expected);
  }
});

it("strips and filters VLAN tags", () => {
  const nic = drivenAdapter();
  nic.port.receive(tagged("a064"));
  expect(nic.reap()).toEqual([{ data: tagged("a064"), status: 0x03, special: 0 }]);
  nic.set("CTRL", 1 << 30);
  nic.set("RCTL", RCTL | (1 << 18));
  nic.set("VFTA", 1 << 4, 3);
  for (const tag of ["a064", "a065"]) nic.port.receive(tagged(tag));
  expect(nic.reap()).toEqual([
    { data: Buffer.concat([frameTo(MAC, 12), Buffer.alloc(48, 7)]), status: 0x0b, special: 0xa064 },
  ]);
});

it("pads a short frame, appends the FCS and counts both", () => {
  const nic = drivenAdapter();
  nic.set("RCTL", 2);
  nic.port.receive(frameTo(MAC, 42));
  const padded = Buffer.concat([frameTo(MAC, 42), Buffer.alloc(18)]);
  expect(nic.reap()[0].data).toEqual(Buffer.concat([padded, gzipSync(padded).subarray(-8, -4)]));
  expect(["GPRC", "GPRC", "GORCL", "GORCH", "GORCL"].map(nic.get)).toEqual([1, 0, 64, 0, 0]);
});

it("spreads a jumbo frame over descriptors, once long packets are enabled", () => {
  const nic = drivenAdapter();
  expect([takes(nic, frameTo(MAC, 1518)), takes(nic, frameTo(MAC, 1519)), nic.get("ROC")]).toEqual([true, false, 1]);
  nic.set("RCTL", RCTL | 0x20 | (1 << 25) | (3 << 16));
  nic.port.receive(frameTo(MAC, 9000));
  expect(nic.reap().map(({ data, status }) => [data.length, status])).toEqual([
    [4096, 1],
    [4096, 1],
    [808, 3],
  ]);
});

it.each([
  ["a good datagram", 59, 0x0063],
  ["a bad IP header", 22, 0x4063],
  ["a bad payload", 43, 0x2063],
])("judges the checksums of %s", (_name, damaged, status) => {
  const nic = drivenAdapter();
  const frame = frameTo(MAC);
  frame.write("0800" + "4500001e00000000401166cd0a0000010a000002" + "00010002000a836b6869", 12, "hex");
  frame[damaged] ^= 1;
  nic.set("RXCSUM", 0x300);
  nic.port.receive(frame);
  expect(nic.reap()[0].status).toBe(status);
});

it("asks the link to pause instead of dropping, and keeps the order", () => {
  const nic = drivenAdapter();
  let sent = 0;
  while (nic.port.receive(frameTo(MAC, 1500, sent++)) && sent < 1000);
  expect(sent).toBeLessThan(256);
  expect(nic.wire.resumes).toBe(0);
  expect(nic.reap().map(({ data }) => data[20])).toEqual(Array.from({ length: sent }, (_, index) => index));
  expect([nic.wire.resumes, nic.get("MPC")]).toEqual([1, 0]);
});

it("drops and counts what a link sends regardless, and lets go of it at a reset", () => {
  const nic = drivenAdapter();
  for (let sent = 0; sent < 5000; sent++) nic.port.receive(frameTo(MAC, 1024));
  expect([nic.get("MPC"), nic.get("ICR") & 0x40]).toEqual([5000 - 4096 - (RING_SIZE - 1), 0x40]);
  nic.set("CTRL", 1 << 26);
  expect(nic.wire.resumes).toBe(1);
});

it("delays its interrupt until traffic pauses, but not beyond the absolute limit", () => {
  const nic = drivenAdapter();
  nic.set("RDTR", 10);
  nic.set("RADV", 25);
  const raised = [8, 8, 8, 8, 8, 11].map((units) => {
    nic.port.receive(frameTo(MAC));
    nic.wait(units * 1024);
    return (nic.get("ICR") >> 7) & 1;
  });
  expect(raised).toEqual([0, 0, 0, 1, 0, 1]);
});
