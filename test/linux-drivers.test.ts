// The devices under Linux's own drivers. One boot serves all: each test starts from a snapshot of it.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type MachineSnapshot, MICROSECOND, SECOND } from "@simlab/machine";
import { PcapEncoder } from "@simlab/wire";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { temporaryFolder } from "./testing/folders.ts";
import { driverTestImage, LinuxGuest } from "./testing/linux-guest.ts";
import { describeWith } from "./testing/tools.ts";

const NICS = [0, 1, 2, 3, 4, 5, 6, 7];
const STEP = 100 * MICROSECOND;
const folder = mkdtempSync(join(tmpdir(), "simlab-drivers-"));
let guest: LinuxGuest;
let peer: LinuxGuest;
let snapshot: MachineSnapshot;
let frames: Buffer[];

const adapter = ({ machine }, index) => machine.device(`nic${index}`).ethernet;
const statistic = (owner, name) => Number(new RegExp(` ${name}: (\\d+)`).exec(owner.run("ethtool -S eth0"))[1]);

beforeAll(async () => {
  const nics = NICS.map((index) => ({ mac: `fa:cd:21:00:00:0${index}` }));
  const description = { ...(await driverTestImage(folder)), nics, rtcStart: Date.UTC(2031, 4, 6, 7, 8) / 1000 };
  [guest, peer] = [new LinuxGuest(description).boot(), new LinuxGuest(description)];
  snapshot = guest.machine.save();
}, 600_000);

afterAll(() => rmSync(folder, { recursive: true }));

beforeEach(() => {
  guest.machine.restore(snapshot);
  guest.events = [];
  guest.advance = (ticks) => guest.machine.runUntil(guest.machine.now + ticks);
});

/** Cables adapters to those of a copy of the machine. On adapter n, the guest is 10.0.n.1 and its peer 10.0.n.2. */
function connect(indices = [0]) {
  peer.machine.restore(snapshot);
  frames = [];
  const inFlight = [];
  guest.advance = peer.advance = (ticks) => {
    for (let done = 0; done < ticks; done += STEP) {
      for (const { machine } of [guest, peer]) machine.runUntil(machine.now + STEP);
      for (const [port, frame] of inFlight.splice(0)) port.receive(frame);
    }
  };
  for (const [from, to, host] of [
    [guest, peer, 1],
    [peer, guest, 2],
  ]) {
    for (const index of indices) {
      const send = (frame) => {
        frames.push(Buffer.from(frame));
        inFlight.push([adapter(to, index), frames.at(-1)]);
      };
      adapter(from, index).attach({ send, resume() {} });
      adapter(from, index).setCarrier(true);
      from.run(
        `ip link set eth${index} address fa:cd:21:00:0${host}:0${index} up && ip addr add 10.0.${index}.${host}/24 dev eth${index}`,
      );
    }
  }
  guest.run("sleep 2");
}

const onBoth = (command) => [guest, peer].map((owner, index) => owner.run(command.replaceAll("HOST", index + 1)));

describe("the chipset", () => {
  it("draws no complaint from the kernel", () => {
    const log = guest.run("dmesg");
    expect(log).toMatch(/IOAPIC\[0\]: apic_id 1, version 32, address 0xfec00000, GSI 0-23/);
    expect(log).toMatch(/ttyS1 at I\/O 0x2f8 \(irq = 3, base_baud = 115200\) is a 16550A/);
    expect(log).not.toMatch(/.*(ACPI.*(Error|Warning)|Firmware Bug|MP-BIOS bug|WARNING:|Call Trace|can't claim).*/);
  });

  it("keeps the guest's clocks in step with machine time, and idles cheaply", () => {
    const { processor } = guest.machine;
    const sample = () => [
      Number.parseFloat(guest.run("cat /proc/uptime")),
      processor.now / SECOND,
      processor.instructions,
    ];
    const before = sample();
    guest.run("sleep 30");
    const [uptime, seconds, instructions] = sample().map((value, index) => value - before[index]);
    expect(uptime).toBeCloseTo(seconds, 1);
    expect(seconds).toBeCloseTo(30, 1);
    expect(instructions).toBeLessThan(0.005 * 30 * SECOND);
  });

  it("has a real-time clock that can be read, set and made to ring", () => {
    expect(guest.run("date -u '+%F %R'")).toBe("2031-05-06 07:08");
    guest.run(
      "date -us '2040-02-28 23:59:58' && hwclock -uw && cd /sys/class/rtc/rtc0 && echo +2 >wakealarm && sleep 4",
    );
    expect(guest.run("cat date wakealarm")).toBe("2040-02-29");
    expect(guest.run("grep rtc0 /proc/interrupts")).toMatch(/^8: +[1-9]/);
  });

  it("takes a flood of serial input whole", () => {
    const text = Array.from({ length: 5000 }, (_, index) => `${index + 1}\n`).join("");
    guest.type(`head -n 5000 >/tmp/got; echo all "in"`);
    guest.advance(SECOND);
    guest.machine.device("com1").serial.write(Buffer.from(text));
    guest.waitFor(() => guest.console.includes("all in"), "the end of the input");
    expect(guest.run("seq 5000 | cmp - /tmp/got && echo same")).toBe("same");
  });

  it("powers off", () => {
    guest.type("poweroff -f");
    guest.advance(5 * SECOND);
    expect([guest.events, guest.machine.on]).toEqual([["powerOff"], false]);
  });

  it.each(["acpi", "kbd", "pci", "triple", "bios"])("resets by the kernel's %s method", (method) => {
    guest.type(`echo ${method} >/sys/kernel/reboot/type && reboot -f`);
    guest.waitFor(() => guest.events.length, "a reset", SECOND);
    expect(guest.events).toEqual(["reset"]);
  });

  it("boots again after a reset", () => {
    guest.type("reboot -f");
    guest.waitFor(() => guest.events.length, "a reset");
    guest.console = "";
    guest.waitFor(() => guest.console.includes("eth0: Intel"), "the first adapter");
    expect(guest.events).toEqual(["reset"]);
  });
});

describe("the E1000", () => {
  it("carries traffic on all eight adapters, which keep their order", () => {
    expect(guest.run("cat /sys/class/net/eth*/address").split("\n")).toEqual(
      NICS.map((index) => `fa:cd:21:00:00:0${index}`),
    );
    connect(NICS);
    for (const index of NICS)
      expect(guest.run(`ping -c 1 -I eth${index} 10.0.${index}.2`)).toContain(" 0% packet loss");
  });

  it("shows the cable's state and the negotiated speed", () => {
    connect();
    const link = () => guest.run("sleep 3; ethtool eth0 | grep -E 'Speed|Duplex|detected' | xargs");
    expect(link()).toBe("Speed: 1000Mb/s Duplex: Full Link detected: yes");
    adapter(guest, 0).setCarrier(false);
    expect(link()).toContain("Link detected: no");
    adapter(guest, 0).setCarrier(true);
    guest.run("ethtool -s eth0 speed 100 duplex half autoneg off");
    expect(link()).toBe("Speed: 100Mb/s Duplex: Half Link detected: yes");
    guest.run("ping -c 1 10.0.0.2");
  });

  it("passes the driver's self-test of registers, EEPROM, interrupt, loopback and link", () => {
    connect();
    expect(guest.run("ethtool -t eth0 offline")).toContain("The test result is PASS");
  });

  it("tags, strips and filters VLANs", () => {
    connect();
    const addVlan = (id) =>
      `vconfig add eth0 ${id} && ip link set eth0.${id} up && ip addr add 10.${id}.0.HOST/24 dev eth0.${id}`;
    onBoth(addVlan(42));
    guest.run("ping -c 1 -s 1472 10.42.0.2");
    expect(frames.filter(({ length }) => length === 1518).map((frame) => frame.toString("hex", 12, 18))).toEqual([
      "8100002a0800",
      "8100002a0800",
    ]);
    guest.run(addVlan(43).replace("HOST", 1));
    guest.run("sleep 20");
    const before = statistic(peer, "rx_broadcast");
    guest.run("! ping -c 1 -W 3 10.43.0.2");
    expect(frames.some((frame) => frame.toString("hex", 12, 18) === "8100002b0806")).toBe(true);
    expect(statistic(peer, "rx_broadcast")).toBe(before);
  });

  it("receives the multicast groups that it has joined, beyond its exact filters, and no others", () => {
    connect();
    // Each address joins a group of its own, and the adapter has exact filters for only 14.
    peer.run("for n in $(seq 24); do ip addr add fd00::$n:$n/64 dev eth0; done");
    guest.run("ip addr add fd00::1/64 dev eth0; sleep 20; for n in $(seq 24); do ping6 -c 1 fd00::$n:$n || exit; done");
    const before = statistic(peer, "rx_multicast");
    guest.run("! ping6 -c 1 -W 3 fd00::77:77");
    expect(statistic(peer, "rx_multicast")).toBe(before);
  });

  it("carries jumbo frames", () => {
    connect();
    onBoth("ip link set eth0 mtu 16000");
    guest.run("sleep 3; ping -c 1 -s 15972 10.0.0.2");
    expect(frames.filter(({ length }) => length === 16_014).length).toBe(2);
  });
});

describeWith(["tshark"], "the E1000's offloads", () => {
  it("segment and checksum a transfer as tshark and the far kernel expect", () => {
    connect();
    peer.run("seq 150000 >/tmp/data && httpd -h /tmp && ip addr add fd00::2/64 dev eth0");
    guest.run("ip addr add fd00::1/64 dev eth0; sleep 3; seq 150000 >/tmp/data");
    for (const host of ["10.0.0.2", "[fd00::2]"]) guest.run(`wget -qO- 'http://${host}/data' | cmp - /tmp/data`);
    guest.run("! nslookup -timeout=1 example 10.0.0.2");
    expect(statistic(peer, "tx_tcp_seg_good")).toBeGreaterThan(10);
    expect(statistic(guest, "rx_csum_offload_good")).toBeGreaterThan(600);
    expect(statistic(guest, "rx_csum_offload_errors")).toBe(0);
    expect(Math.max(...frames.map(({ length }) => length))).toBe(1514);

    const encoder = new PcapEncoder();
    const capture = Buffer.concat([encoder.header(), ...frames.map((frame, index) => encoder.record(frame, index))]);
    const file = join(temporaryFolder({ "a.pcap": capture }), "a.pcap");
    const protocols = ["ip", "tcp", "udp"];
    const options = protocols.flatMap((name) => ["-o", `${name}.check_checksum:TRUE`, "-e", `${name}.checksum.status`]);
    const rows = execFileSync("tshark", ["-r", file, "-Tfields", ...options], { encoding: "utf8", stdio: "pipe" });
    const verdicts = (column) =>
      new Set(rows.split("\n").flatMap((row) => row.split("\t")[column]?.match(/\d/g) ?? []));
    expect(protocols.map((_, column) => [...verdicts(column)])).toEqual([["1"], ["1"], ["1"]]);
  });
});
