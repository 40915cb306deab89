import { expect, it } from "vitest";
import { drivenAdapter, frameTo, MAC } from "./testing/driver.ts";

const [RECEIVED, WRITTEN_BACK] = [0x80, 0x01];
/** End of packet, and report its status. */
const SEND = 0x09000000;

it("keeps the EEPROM's checksum right when its address is set", () => {
  const nic = drivenAdapter();
  nic.machine.command("e1000.setMACAddress", "02:11:22:33:44:55");
  const words = Array.from({ length: 64 }, (_, index) => {
    nic.set("EERD", (index << 8) | 1);
    return nic.get("EERD") >>> 16;
  });
  expect([words.slice(0, 3), words.reduce((sum, word) => sum + word) & 0xffff]).toEqual([
    [0x1102, 0x3322, 0x5544],
    0xbaba,
  ]);
});

it.each([
  ["rxdelay", RECEIVED, (nic) => nic.port.receive(frameTo(MAC))],
  ["txdelay", WRITTEN_BACK, (nic) => nic.postData(frameTo(MAC), SEND)],
])("holds an interrupt back for %s", (name, cause, act) => {
  const nic = drivenAdapter();
  nic.machine.command("e1000.tune", name, "30");
  act(nic);
  nic.wait(29_999);
  expect(nic.get("ICR") & cause).toBe(0);
  nic.wait(1);
  expect(nic.get("ICR") & cause).toBe(cause);
});

it("logs what it is asked to, and throttles interrupts to intthrt", () => {
  const nic = drivenAdapter();
  const lines = [];
  nic.machine.onMessage = (device, message) => lines.push(`${device}: ${message}`);
  nic.set("IMS", RECEIVED);
  nic.machine.command("e1000.tune", "intthrt", "1000");
  nic.machine.command("e1000.log", "enable", "cmoidtr");
  nic.readConfig(3, 0);
  nic.set("MDIC", 0x08220000);
  nic.machine.command("e1000.log", "disable", "m");
  nic.postData(frameTo(MAC), SEND);
  for (const _ of [1, 2]) {
    nic.port.receive(frameTo(MAC));
    nic.get("ICR");
  }
  nic.port.receive(frameTo(MAC));
  const interrupts = () => lines.filter((line) => line === "nic0: interrupt for causes 0x80").length;
  nic.wait(999_999);
  expect(interrupts()).toBe(1);
  nic.wait(1);
  expect(interrupts()).toBe(2);
  expect(lines.slice(0, 5)).toEqual([
    "nic0: config read 0x0 = 0x100e8086",
    "nic0: MMIO write 0x20 = 0x8220000",
    "nic0: MDI read 0x2 = 0x141",
    expect.stringMatching(/^nic0: sent /),
    expect.stringMatching(/^nic0: received /),
  ]);
});
