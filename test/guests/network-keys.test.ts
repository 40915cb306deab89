import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { createOutside, SERVER } from "../testing/outside.ts";
import { inRepository } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

const LAB = `
domains:
  lan:
    mtu: 1400
    broadcast: block
    gateway:
      ip: 192.168.0.1/24
      tftp: { root: ., file: loader }
      forward: ["9000:192.168.0.2:80"]
      allow: [127.0.0.1/32]
  closed: { mtu: 9000, gateway: { nat: false } }
  real: { uplink: { tap: lab0 } }
machines:
  client: { nics: [{ domain: lan, ip: dhcp }, { domain: real, ip: 192.0.2.2/24 }] }
  server:
    nics: [{ domain: lan, ip: 192.168.0.2/24 }, { domain: closed, ip: 10.0.2.3/24, via: 10.0.2.2 }]
    files: { /www/index.html: { text: served } }
    start: [httpd -h /www, echo 0 > /proc/sys/net/ipv4/icmp_echo_ignore_broadcasts]
steps:
  - { machine: client, run: "wget -qO- http://files.example.test:8000/", expect: ${SERVER} }
  - { machine: client, run: "wget -qO- http://192.168.0.1:8000/", expect: 127.0.0.1 }
  - { machine: client, run: "wget -qO- http://192.168.0.1:9000/", expect: served }
  - { machine: client, run: "wget -qO- http://192.0.2.1:8000/", expect: 192.0.2.2 }
  - { machine: client, run: "tftp -g -r loader -l - gateway", expect: booted }
  - { machine: client, run: "ping -c1 -s 3000 server" }
  - { machine: client, run: "ping -c1 -W1 192.168.0.255", exit: nonzero }
  - { machine: server, run: "cat /sys/class/net/eth?/mtu", expect: "1400\\n9000" }
  - { machine: server, run: "ping -c1 -s 8900 10.0.2.2" }
  - { machine: server, run: "wget -O- http://${SERVER}:8000/", exit: nonzero, expect: unreachable }
`;

describeWith(["dnsmasq-base", "iproute2"], "a lab file's network keys", () => {
  it("set up gateways, an uplink, MTUs and blocked broadcasts", async () => {
    const folder = temporaryFolder({ loader: "booted" });
    writeFileSync(join(folder, "lab.yaml"), LAB);
    const { host } = await createOutside();
    onTestFinished(() => host.close());
    await host.run("ip tuntap add dev lab0 mode tap && ip address add 192.0.2.1/24 dev lab0 && ip link set lab0 up");
    const words = [inRepository("dist/simlab.js"), "run", join(folder, "lab.yaml"), "--out", folder];
    await host.run('exec "$@"', process.execPath, ...words);
    expect(JSON.parse(await host.run('cat "$1"', join(folder, "report.json")))).toMatchObject({
      ok: true,
      deterministic: false,
      steps: { length: 10 },
    });
  });
});
