import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { importLab } from "../../packages/lab/src/import/detect.ts";
import { labFileText } from "../../packages/lab/src/import/write.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository, passLab, simlab } from "../testing/simlab.ts";
import { loadFrom } from "./testing/labs.ts";

const PAIR = `name: pair
topology:
  defaults:
    kind: linux
    image: alpine:3
    env: { GREETING: "it's $$HOME" }
  nodes:
    1:
      binds: [note:/etc/note]
      sysctls: { net.ipv4.conf.eth2.rp_filter: 2 }
      exec:
        - ip address add 10.0.0.1/24 dev eth2
        - no-such-program
        - touch /tmp/a > /tmp/b;c
    no:
  links:
    - { endpoints: ["1:eth2", "no:net0"], ipv4: ["", 10.0.0.2/24] }
    - { endpoints: ["1:eth1", "no:eth1"], mtu: 1400 }
`;

const meaning = ({ lab }) =>
  JSON.parse(JSON.stringify(lab, (key, value) => (["folder", "origins"].includes(key) ? undefined : value)));

it.each(["containerlab", "kathara"])("writes a lab file that means the same as the %s lab, anywhere", (kind) => {
  const source = inRepository(`test/import/fixtures/${kind}`);
  const imported = importLab(source, () => {});
  const folder = temporaryFolder();
  for (const text of [labFileText(imported), labFileText(imported, folder)]) {
    writeFileSync(join(folder, "lab.yaml"), text);
    expect(meaning(loadFrom(folder, "lab.yaml"))).toEqual(meaning(loadFrom(source)));
  }
});

it("imports a lab that runs, and replaces no file unless it is told to", async () => {
  const folder = temporaryFolder({ "pair.yml": PAIR, note: "bound\n", "lab.yaml": "mine" });
  const [source, file] = [join(folder, "pair.yml"), join(folder, "lab.yaml")];
  const refused = await simlab(["import", source, "--out", file]);
  expect([refused.status, readFileSync(file, "utf8")]).toEqual([2, "mine"]);
  expect(refused.stderr).toContain("exists. Give another name, or add --force.");
  expect((await simlab(["import", source, "--out", file, "--force"])).status).toBe(0);
  expect(readFileSync(file, "utf8")).toContain("/etc/note: ./note");

  const steps = [
    { machine: 1, run: "cat /etc/note /sys/class/net/eth[12]/mtu /proc/sys/net/ipv4/conf/eth2/rp_filter" },
    { machine: 1, run: 'echo "$GREETING"; ls /tmp "/>"' },
    { machine: 1, run: "ping -c 1 -s 9000 10.0.0.2" },
    { link: "no:net0", state: "down" },
    { machine: 1, run: "ping -c 1 -W 1 10.0.0.2", exit: 1 },
  ];
  writeFileSync(file, `steps: ${JSON.stringify(steps)}`, { flag: "a" });
  const { report, stderr } = await passLab(file);
  expect(report.steps[0].output).toBe("bound\n1400\n9500\n2\n");
  expect(report.steps[1].output).toBe("it's $HOME\n/>\n\n/tmp:\na\nb;c\n");
  expect(stderr).toContain('warning: machine "1" could not start "no-such-program": the exit status is 127.');
});
