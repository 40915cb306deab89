import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "@simlab/debian";
import { beforeAll, expect, it, vi } from "vitest";
import { liveHost, runIn } from "../live/testing/host.ts";
import { describeWith } from "../testing/tools.ts";

const host = liveHost();
const { must, simlab } = host;
const tshark = (...words) => host.startProgram("tshark", words);

beforeAll(async () => {
  const env = { SIMLAB_CACHE: cacheFolder(), HOME: host.folder, XDG_CONFIG_HOME: join(host.folder, ".config") };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const domains = { lan: { gateway: { nat: false } }, "spare.1": {} };
  const machines = { a: { nics: [{ domain: "lan", ip: "10.0.2.9/24" }] } };
  await must("up", host.write("office.yaml", { domains, machines }), "--detach");
  await must("extcap", "install");
});

describeWith(["tshark"], "the extcap", () => {
  it("shows tshark the domains of live labs", async () => {
    const { stdout } = await tshark("-D").ended;
    expect(stdout.match(/simlab:.*/g).sort()).toEqual([
      "simlab:office:lan (Domain lan of lab office)",
      "simlab:office:spare.1 (Domain spare.1 of lab office)",
    ]);
  });

  it("captures what a filter lets through, and ends without a complaint", async () => {
    const fields = ["-T", "fields", "-e", "ip.src", "-e", "icmp.type"];
    const capture = tshark("-i", "simlab:office:lan", "-f", "icmp and src host 10.0.2.2", "-c", "2", ...fields);
    for (let tries = 0; tries < 500 && !capture.hasEnded(); tries++) {
      await runIn("office", "a", "ping -c 1 10.0.2.2 && sleep 0.3");
    }
    const { status, stdout, stderr } = await capture.ended;
    expect([status, stdout], stderr).toEqual([0, "10.0.2.2\t0\n10.0.2.2\t0\n"]);
    expect(stderr).not.toMatch(/extcap|error/i);
  });
});

it("answers Wireshark's question about a filter", async () => {
  const ask = (filter) => must("extcap", "serve", "--extcap-version=4.0", "--extcap-capture-filter", filter);
  expect([await ask("tcp port 80"), await ask("tcp prot 80")]).toEqual(["", expect.stringContaining("prot")]);
});

it("installs and removes only its own extcap", async () => {
  const theirs = host.write("theirs/simlab", "#!/bin/sh\n");
  expect((await simlab("extcap", "install", "--dir", "theirs")).status).toBe(1);
  await must("extcap", "uninstall", "--dir", "theirs");
  expect(readFileSync(theirs, "utf8")).toBe("#!/bin/sh\n");
  const [, removed] = /^Removed (.*)/.exec(await must("extcap", "uninstall"));
  expect([removed.startsWith(host.folder), existsSync(removed)]).toEqual([true, false]);
});
