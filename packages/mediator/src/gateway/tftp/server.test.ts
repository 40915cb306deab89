import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../../../../../test/testing/folders.ts";
import { SECOND } from "../../clock.ts";
import { tftpRead } from "../testing/messages.ts";
import { gatewayRig } from "../testing/rig.ts";

const pattern = (length) => Buffer.from(Array.from({ length }, (_, index) => index % 251));
const text = ({ payload }) => Buffer.from(payload).toString("latin1");
const acknowledgment = (block) => Buffer.of(0, 4, block >> 8, block);

async function tftpRig(files) {
  const folder = temporaryFolder({ secret: "no", "root-sibling/secret": "no", "root/sub/file": "yes", ...files });
  const rig = await gatewayRig({ tftp: { root: join(folder, "root") } });
  const guest = rig.guest(0xfacd21000001, "10.0.2.15");
  const fetch = (...request) => {
    const parts = [];
    for (let [reply] = guest.sendUdp(69, tftpRead(...request)); reply; ) {
      const packet = Buffer.from(reply.payload);
      if (packet[1] === 5) throw new Error(packet.subarray(4, -1).toString());
      if (packet[1] === 3) parts.push(packet.subarray(4));
      [reply] = guest.sendUdp(reply.sourcePort, acknowledgment(packet[1] === 3 ? packet.readUInt16BE(2) : 0));
    }
    return Buffer.concat(parts);
  };
  return { ...rig, folder, guest, fetch };
}

describe("TFTP", () => {
  it.each([0, 511, 512, 513, 5120])("serves %i bytes", async (length) => {
    expect((await tftpRig({ "root/a": pattern(length) })).fetch("a")).toEqual(pattern(length));
  });

  it("goes past block 65535", async () => {
    const file = pattern(8 * 65_540);
    expect((await tftpRig({ "root/a": file })).fetch("a", "octet", "blksize", "8").equals(file)).toBe(true);
  });

  it("agrees on options, with a block that fits the MTU", async () => {
    const { guest } = await tftpRig();
    const [reply] = guest.sendUdp(69, tftpRead("sub/file", "OCTET", "BlkSize", "9000", "tsize", "0", "unknown", "1"));
    expect(text(reply).split("\0")).toEqual(["", "\x06blksize", "1468", "tsize", "3", ""]);
  });

  it("converts line ends in netascii mode, across blocks", async () => {
    const { fetch } = await tftpRig({ "root/a": "\n".repeat(700).concat("a\rb") });
    expect(fetch("a", "netascii").toString()).toBe("\r\n".repeat(700).concat("a\r\0b"));
  });

  it("stays inside its root", async () => {
    const { fetch, folder } = await tftpRig();
    symlinkSync(join(folder, "secret"), join(folder, "root/out"));
    symlinkSync("sub/file", join(folder, "root/in"));
    for (const name of ["/sub/file", "\\sub\\file", "sub/../in"]) expect(fetch(name).toString()).toBe("yes");
    for (const name of [
      "../secret",
      "..\\secret",
      "../root-sibling/secret",
      "out",
      join(folder, "secret"),
      "sub",
      "",
    ]) {
      expect(() => fetch(name), name).toThrow("file not found");
    }
  });

  it("refuses writes", async () => {
    const { guest } = await tftpRig();
    expect(text(guest.sendUdp(69, Buffer.from("\0\x02a\0octet\0"))[0])).toBe("\0\x05\0\x02this server is read-only\0");
  });

  it("repeats a block on lab time, never for a duplicate, and gives up", async () => {
    const { guest, wait } = await tftpRig({ "root/a": pattern(2000) });
    const [first] = guest.sendUdp(69, tftpRead("a"));
    const [second] = guest.sendUdp(first.sourcePort, acknowledgment(1));
    expect([...guest.sendUdp(first.sourcePort, acknowledgment(1)), ...guest.sendUdp(69, tftpRead("a"))]).toEqual([]);
    wait(30 * SECOND);
    expect(guest.datagrams().map(text)).toEqual(Array(5).fill(text(second)));
    expect(guest.sendUdp(first.sourcePort, acknowledgment(2))).toEqual([]);
  });

  it("names a missing root", async () => {
    await expect(gatewayRig({ tftp: { root: "/no/such/folder" } })).rejects.toThrow("/no/such/folder is not a folder");
  });
});
