import { readFileSync } from "node:fs";
import { chooseSource, sha256, withScratchFolder } from "@simlab/debian";
import { expect, it, onTestFinished, vi } from "vitest";
import { Catalogue } from "../../packages/debian/src/catalogue.ts";
import { readCpio } from "../../packages/lab/src/image/cpio.ts";
import { baseSystem, debianSystem } from "../../packages/lab/src/image/debian-system.ts";
import { FileTree } from "../../packages/lab/src/image/file-tree.ts";
import { linuxImage } from "../../packages/lab/src/image/linux.ts";
import { buildDeb } from "../testing/debian.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { passLab } from "../testing/simlab.ts";

const POSTINST = `#!/bin/sh
{ date +%s.%N; od -An -N16 -tx1 /dev/urandom; echo $$; } >/etc/chance
echo "no way to go on" >&2
exit 3
`;

/** A folder with Debian's base system and this package. */
function debsWith({ file, bytes }): Promise<string> {
  return withScratchFolder(async (scratch) => {
    const source = chooseSource({});
    const packages = baseSystem(new Catalogue(await source.list(scratch), source.name));
    const debs = await source.download(packages, scratch);
    const files = Object.fromEntries(packages.map(({ name }, index) => [`${name}.deb`, debs[index]]));
    return temporaryFolder({ ...files, [file]: bytes });
  });
}

it("gives the same bytes in two empty caches, and warns on every use of a script that failed", async () => {
  const image = await linuxImage();
  const debs = await debsWith(buildDeb("fickle", "none", { "DEBIAN/postinst": POSTINST }));
  const install = async (cache) => {
    vi.stubEnv("SIMLAB_CACHE", cache);
    const said = [];
    const { initrd } = await debianSystem(["fickle"], image, { debs, progress: (line) => said.push(line) });
    return { bytes: readFileSync(initrd), said };
  };
  onTestFinished(() => void vi.unstubAllEnvs());
  const cache = temporaryFolder();
  const [first, again, other] = [await install(cache), await install(cache), await install(temporaryFolder())];

  const warning = expect.stringMatching(/^warning: not all of fickle could be set up[\s\S]*no way to go on/);
  expect([first.said.at(-1), again.said]).toEqual([warning, [warning]]);
  const [tree, otherTree] = [first, other].map(({ bytes }) => new FileTree(readCpio(bytes)));
  expect(tree.text("/etc/chance")).toMatch(/^\d+\.\d{9}\n( \w\w){16}\n\d+\n$/);
  expect(otherTree.text("/etc/chance")).toBe(tree.text("/etc/chance"));
  expect(sha256(other.bytes)).toBe(sha256(first.bytes));
});

it("lets ISC's DHCP server start by its init script, and serve a plain udhcpc on an adapter of any name", async () => {
  const files = {
    "/etc/default/isc-dhcp-server": { text: "INTERFACESv4=eth0\n" },
    "/etc/dhcp/dhcpd.conf": {
      text: "subnet 10.0.0.0 netmask 255.0.0.0 { range 10.0.0.7; option routers 10.0.0.1; }\n",
    },
  };
  await passLab({
    domains: { lan: {} },
    machines: {
      server: { packages: ["isc-dhcp-server"], nics: [{ domain: "lan", ip: "10.0.0.1/8" }], files },
      client: { nics: [{ domain: "lan", name: "lan.1" }] },
    },
    steps: [
      { machine: "server", run: "service isc-dhcp-server start && service isc-dhcp-server status" },
      {
        machine: "client",
        run: "udhcpc -nq -i lan.1 && ip route",
        match: "via 10.0.0.1 dev lan.1 +metric 100[^]*src 10.0.0.7",
      },
    ],
  });
});
