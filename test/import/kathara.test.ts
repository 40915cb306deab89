import { chmodSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { formatMac } from "@simlab/wire";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { load, loadFrom, refusal } from "./testing/labs.ts";

const CONF = `LAB_NAME="two nets"
LAB_AUTHOR=Somebody
# The router
r1[1]="B/00:00:00:00:00:B1"  # out of order
r1[0]=A
r1[image]='kathara/frr'
r1[bridged]=True
r1[port]="8080:80"
pc1[0]="A"
pc1[ipv6]=true
pc1[sysctl]="net.ipv6.conf.default.accept_ra=2"
pc1[env]="WHO=a=b"
pc1[exec]="echo one > /tmp/x"
pc1[mem]=1g
2[0]=A
sniffer[image]="lscr.io/linuxserver/wireshark"
`;
const FILES = {
  "lab.conf": CONF,
  "lab.dep": "pc1: r1\n",
  "shared.startup": "true\n",
  "r1.startup":
    "ifconfig eth0 10.0.0.1/24 up\n# nft is not used\nip route add default dev eth0\nsystemctl start named\n",
  "r1.shutdown": "",
  "r9.startup": "",
  "r1/etc/frr/frr.conf": "router rip\n",
  "shared/notes": "",
};

describe("a Kathara folder", () => {
  it("gives devices their interfaces, and a domain of more than two is a hub", () => {
    const { lab, machines } = load(FILES);
    expect(lab.name).toBe("two-nets");
    expect(lab.domains).toEqual({ A: { hub: true }, B: {}, bridged: { gateway: { ip: "172.17.0.1/16" } } });
    expect(Object.keys(machines).sort()).toEqual(["2", "pc1", "r1"]);
    expect(machines.r1.wiring).toEqual(["eth0 A", "eth1 B", "eth2 bridged"]);
    expect(formatMac(machines.r1.nics[1].mac).toLowerCase()).toBe("00:00:00:00:00:b1");
    expect(machines.r1.nics[2].via).toEqual(["172.17.0.1"]);
  });

  it("carries options, trees and scripts, with the packages that those need", () => {
    const { r1, pc1 } = load(FILES).machines;
    expect(r1.packages).toEqual(["bash", "bind9", "frr", "iproute2", "iputils-ping", "net-tools", "tcpdump"]);
    expect(pc1.packages).toEqual(r1.packages.filter((name) => name !== "bind9"));
    expect(r1.contents).toMatchObject({ "/etc/frr/frr.conf": "r1/etc/frr/frr.conf", "/shared/notes": "shared/notes" });
    expect(r1.commands.slice(-2).map((command) => command.split(" ").at(-1))).toEqual([
      "/hostlab/shared.startup",
      "/hostlab/r1.startup",
    ]);
    expect(r1.sysctls).toMatchObject({ "net.ipv4.ip_forward": "1" });
    expect(pc1).toMatchObject({ memory: 2 ** 30, env: { WHO: "a=b" } });
    expect(pc1.sysctls).toMatchObject({ "net.ipv6.conf.all.forwarding": "1", "net.ipv6.conf.eth0.accept_ra": "2" });
    expect(pc1.commands.at(-1)).toBe("echo one > /tmp/x");
  });

  it.each([
    ["", "ip address add 10.0.0.1/8 dev eth0", "1"],
    ["", "ip address add 2001:db8::1/64 dev eth0", undefined],
    ["a[ipv6]=false", "ip address add 2001:db8::1/64 dev eth0", "1"],
  ])("with %j and %j has disable_ipv6 %s", (option, script, value) => {
    const { a } = load({ "lab.conf": `a[0]=A\n${option}`, "a.startup": script }).machines;
    expect(a.sysctls["net.ipv6.conf.all.disable_ipv6"]).toBe(value);
  });

  it("has all that is left behind named", () => {
    const { said } = load(FILES);
    for (const what of ['"lab.dep"', '"r1.shutdown"', '"r9.startup"', '8:1: "port" of r1', '16:1: device "sniffer"']) {
      expect(said).toContain(`${what} is not carried over`);
    }
  });

  it("may have been saved on Windows", () => {
    const windows = (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`;
    const folder = temporaryFolder({
      "lab.conf": Buffer.from(windows("a[0]=A\n"), "utf16le"),
      "a.startup": windows("echo é\ntrue\n"),
      "a/bin/tool": windows("#!/bin/sh\n"),
      "a/data": Buffer.from("\0\r\n"),
    });
    chmodSync(join(folder, "a/bin/tool"), 0o755);
    const { contents, commands } = loadFrom(folder).machines.a;
    expect(contents).toMatchObject({
      "/hostlab/a.startup": { text: "echo é\ntrue\n" },
      "/bin/tool": { text: "#!/bin/sh\n" },
      "/data": "a/data",
    });
    expect(commands[0]).toBe("chmod +x /bin/tool");
  });

  it("has its links followed, and those that lead outside named", () => {
    const outside = temporaryFolder({ script: "", "tree/file": "" });
    const folder = temporaryFolder({ "lab.conf": "a[0]=A\nb[0]=A", "a/etc/own": "", "b/own": "", common: "" });
    symlinkSync(join(outside, "script"), join(folder, "a.startup"));
    symlinkSync(join(outside, "tree"), join(folder, "a/opt"));
    symlinkSync("../../common", join(folder, "a/etc/common"));
    symlinkSync(".", join(folder, "b/circle"));
    const { machines, warnings, said } = loadFrom(folder);
    const announced = warnings.flatMap((line) => /reads "(.*)", which is outside its folder/.exec(line)?.[1] ?? []);
    expect(announced).toEqual([join(outside, "tree"), join(outside, "script")]);
    expect(machines.a.contents).toMatchObject({ "/opt/file": "a/opt/file", "/etc/common": "a/etc/common" });
    expect(said).toContain('the link "/circle" in it leads round in a circle');
  });

  it.each([
    ["a[0]=A\n../b[0]=A", "2:1: expected DEVICE[NUMBER]="],
    ['a[0]="A', "1:6: this quote is not closed"],
    ['a[0]="A;B"', "1:6: expected DOMAIN or DOMAIN/MAC"],
    ['a[0]="A/01:00:00:00:00:01"', "1:6: expected one adapter's address"],
    ["a[0]=A\na[0]=B", "2:1: a[0] is set twice"],
    ["a[0]=A/02:00:00:00:00:01\nb[0]=A/02:00:00:00:00:01", "2:1: 02:00:00:00:00:01 appears twice"],
    ["a[ipv6]=maybe", '1:9: "ipv6" is true or false'],
    ["a[sysctl]=net.ipv4.ip_forward", '1:11: "sysctl" takes NAME=VALUE'],
    ["shared[0]=A", '1:1: "shared" is reserved'],
    ["# empty", "1:1: nothing in this lab"],
  ])("with %j is refused at its place", (conf, start) => {
    expect(refusal({ "lab.conf": conf }).slice(9, 9 + start.length)).toBe(start);
  });
});
