import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const DOWNLOAD_BYTES = 300_000;
export const SAVE_STEP = { save: "middle.ckpt" };

const IDENTITY =
  "echo $(hostname) $(cat /sys/class/net/eth0/address /etc/role) $(head -c 8 /dev/urandom | xxd -p) $(date +%s)";
const BAD_LINE = { domain: "lan", delay: "3ms", jitter: "1ms", loss: "3%", duplicate: "2%", reorder: "2%" };

/** Three machines on bad lines. A download is under way at the `save` step. */
export const LOSSY_LAB = {
  domains: { lan: { capture: true, gateway: { nat: false } } },
  machines: {
    server: {
      nics: [{ ...BAD_LINE, ip: "10.0.2.10/24", rate: "10mbit" }],
      files: { "/etc/role": { text: "serves" } },
      start: [`head -c ${DOWNLOAD_BYTES} /dev/urandom >/tmp/data`, "httpd -h /tmp"],
    },
    client: { count: 2, nics: [{ ...BAD_LINE, ip: "dhcp" }], files: { "/etc/role": { text: "fetches" } } },
  },
  steps: [
    ...["server", "client1", "client2"].map((machine) => ({ machine, run: IDENTITY })),
    { machine: "client2", run: "ping -i 0.05 -c 20 10.0.2.10 &" },
    { machine: "client1", run: "(wget -qO /data http://10.0.2.10/data; echo fetched >/dev/console) &" },
    { machine: "client1", run: "until [ -s /data ]; do usleep 20000; done; wc -c </data" },
    { machine: "client2", send: "echo $((6 * 7))nd\n" },
    { link: "client2:eth0", state: "down" },
    SAVE_STEP,
    { link: "client2:eth0", state: "up" },
    { machine: "client1", console: "fetched" },
    { machine: "client2", console: "42nd" },
    { machine: "client1", run: "md5sum </data" },
    { machine: "server", run: "md5sum </tmp/data" },
    { wait: "2s" },
  ],
};

export const WITHOUT_SAVING = { ...LOSSY_LAB, steps: LOSSY_LAB.steps.filter((step) => step !== SAVE_STEP) };

/** All of a run that must repeat: every file that it wrote, and its report less the host's times. */
export function essence({ out, report }) {
  const files = readdirSync(out)
    .filter((name) => name !== "report.json")
    .map((name) => [
      name,
      createHash("sha256")
        .update(readFileSync(join(out, name)))
        .digest("hex"),
    ]);
  const steps = report.steps.filter(({ title }) => !title.startsWith("save ")).map(({ seconds, ...rest }) => rest);
  return { files: Object.fromEntries(files), steps, machines: report.machines };
}
