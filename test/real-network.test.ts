// Simulated machines and the world outside. One lab serves for all of it, since each boot costs seconds.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { linuxImage } from "@simlab/lab";
import { expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { temporaryFolder } from "./testing/folders.ts";
import { Namespace } from "./testing/namespace.ts";
import { createOutside, PEERS, SERVER } from "./testing/outside.ts";
import { describeWith } from "./testing/tools.ts";

const LENGTH = 20_000_000;
const UPLOAD_LENGTH = 2_000_000;
const TIMEOUT = "5m";

function labWith(sum, uploadSum) {
  const twin = { mac: "fa:cd:21:00:00:01", ip: "dhcp" };
  const fetch = `{ wget -qO /www/big http://files.example.test:8000/${LENGTH}; sha256sum </www/big >/tmp/sum; } >/dev/null 2>&1 &`;
  const files = { "/www/index.html": { text: "from the guest" } };
  const upload = `head -c ${UPLOAD_LENGTH} /www/big | nc ${SERVER} 8001`;
  return {
    domains: {
      clean: { gateway: true },
      lossy: { gateway: true },
      tapped: { uplink: { tap: "lab0" } },
      snooped: { uplink: { snoop: "real0" } },
    },
    machines: {
      a: {
        files,
        start: ["httpd -h /www"],
        nics: [
          { domain: "clean", ...twin },
          { domain: "tapped", ip: "192.0.2.2/24" },
          { domain: "snooped", ip: "198.51.100.2/24" },
        ],
      },
      b: { files, nics: [{ domain: "lossy", ...twin, loss: "2%" }] },
    },
    steps: [
      ...["a", "b"].map((machine) => ({ machine, run: "ip address show eth0", expect: "inet 10.0.2.15/24" })),
      ...["a", "b"].map((machine) => ({ machine, run: fetch })),
      ...["a", "b"].map((machine) => ({
        machine,
        run: "until grep . /tmp/sum; do sleep 0.2; done",
        expect: sum,
        timeout: TIMEOUT,
      })),
      { machine: "b", run: upload, expect: uploadSum, timeout: TIMEOUT },
      {
        machine: "a",
        run: `ping -c1 -w60 ${SERVER} && head -c ${UPLOAD_LENGTH} /www/big >/www/new && mv /www/new /www/small`,
      },
      { machine: "a", run: "nc -l -p 7000 | sha256sum", expect: uploadSum, timeout: TIMEOUT },
    ],
  };
}

describeWith(["busybox", "curl", "dnsmasq-base", "iproute2", "iputils-ping"], "a lab of simulated machines", () => {
  it("fetches through twin gateways, also at 2% loss, and is reached over TAP and snooping", {
    timeout: 600_000,
  }, async () => {
    // Nothing can be downloaded from inside the namespace.
    await linuxImage();
    const { host } = await createOutside();
    onTestFinished(() => host.close());
    const neighbour = await Namespace.create(host);
    await host.run(`
      ip tuntap add dev lab0 mode tap
      ip address add 192.0.2.1/24 dev lab0
      ip link add real0 up type veth peer name eth0 netns ${neighbour.id}`);
    await neighbour.run("ip link set eth0 up; ip address add 198.51.100.1/24 dev eth0");
    const sums = await Promise.all(
      [LENGTH, UPLOAD_LENGTH].map((length) => host.run('"$@"', process.execPath, PEERS, "sum", String(length))),
    );
    const folder = temporaryFolder({ "lab.yaml": stringify(labWith(...sums)) });
    const lab = host.start(
      process.execPath,
      resolve("dist/simlab.js"),
      "run",
      join(folder, "lab.yaml"),
      "--out",
      folder,
    );

    const visit = (namespace, guest) =>
      namespace.run(
        `
      until curl -sf -m 60 -o "$1" ${guest}/small; do sleep 0.5; done
      ping -qc1 -w60 ${guest} >/dev/null
      sha256sum <"$1" | cut -c-64`,
        join(folder, guest),
      );
    const visits = async () => {
      expect(await Promise.all([visit(host, "192.0.2.2"), visit(neighbour, "198.51.100.2")])).toEqual([
        sums[1],
        sums[1],
      ]);
      // This direction has the host's oversized segments.
      await neighbour.run(
        'until busybox nc 198.51.100.2 7000 -e cat "$1"; do sleep 0.5; done',
        join(folder, "198.51.100.2"),
      );
    };
    await Promise.all([visits(), lab.exited.then((status) => expect(status, lab.output()).toBe(0))]);
    expect(JSON.parse(readFileSync(join(folder, "report.json"), "utf8"))).toMatchObject({
      ok: true,
      deterministic: false,
    });
  });
});
