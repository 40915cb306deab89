import { readFileSync } from "node:fs";
import { join } from "node:path";
import { linuxImage } from "@simlab/lab";
import { expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { bzImage } from "../../scripts/boot-images/kernels.ts";
import { BOOT_TOOLS, grubDisk } from "../firmware/testing/boot-media.ts";
import { essence } from "../lockstep/testing/lossy-lab.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { Namespace } from "../testing/namespace.ts";
import { inRepository, passLab } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

const IDENTITY = "hostname; cat /started; ip address | grep -c 10.0.0.1/24";
const box = { nics: [{ domain: "lan", ip: "10.0.0.1/24" }], start: ["echo started >>/started"] };

/** Runs the lab whole, then from its `save` step with an empty cache, and gives the last step's output. */
async function sameEndFromCheckpoint(machine, before, after, files = {}) {
  const lab = { domains: { lan: {} }, machines: { box: machine }, steps: [...before, { save: "lab.ckpt" }, ...after] };
  const folder = temporaryFolder(files);
  const whole = essence(await passLab(lab, { folder }));
  const env = { SIMLAB_CACHE: join(folder, "cache"), SIMLAB_DEBS: folder };
  const rest = essence(await passLab(lab, { folder, flags: ["--from", join(folder, "lab.ckpt")], env }));
  expect(rest).toEqual({ ...whole, steps: whole.steps.slice(before.length) });
  return whole.steps.at(-1).output;
}

it("sets a machine up after shell.reset, with its disk as it was, on either side of a checkpoint", async () => {
  const before = [
    { machine: "box", run: "echo kept | dd of=/dev/sda conv=fsync" },
    { machine: "box", sim: "shell.reset" },
    { wait: "10ms" },
  ];
  const after = [{ machine: "box", run: `${IDENTITY}; head -n 1 /dev/sda` }];
  const machine = { ...box, image: "linux", disk: "disk.img" };
  const output = await sameEndFromCheckpoint(machine, before, after, { "disk.img": new Uint8Array(1 << 20) });
  expect(output).toBe("box\nstarted\n1\nkept\n");
});

describeWith(BOOT_TOOLS, "Linux from GRUB", () => {
  it("is set up again when it reboots after a checkpoint", async () => {
    const { initrd, commandLine } = await linuxImage();
    const files = { vmlinuz: readFileSync(await bzImage()), initrd: readFileSync(initrd) };
    const disk = grubDisk(`linux /vmlinuz ${commandLine}\ninitrd /initrd\nboot\n`, files, 32);
    const after = [
      { machine: "box", run: "[ -e /doomed ] && reboot -f; true", retry: "1s" },
      { machine: "box", run: IDENTITY },
    ];
    const before = [{ machine: "box", run: "touch /doomed" }];
    expect(await sameEndFromCheckpoint({ ...box, disk, memory: "192M" }, before, after)).toBe("box\nstarted\n1\n");
  });
});

describeWith(["iproute2"], "a lab with NAT", () => {
  it("resets the connections that it had when it is restored, and makes new ones", async () => {
    const host = await Namespace.create();
    onTestFinished(() => host.close());
    const echo = `net.createServer((peer) => peer.on("error", () => {}).pipe(peer))
      .listen(7000, "127.0.0.1", () => console.log("serving"))`;
    await host.start(process.execPath, "-e", echo).printed(/serving/);
    const connect = "mkfifo /in; (nc 10.0.2.2 7000 <>/in; echo ended) >/out 2>/dev/null &";
    const say = (word) => `echo ${word} >/in; until grep -e ${word} -e ended /out; do usleep 50000; done`;
    const lab = {
      domains: { lan: { gateway: { dns: false, allow: ["127.0.0.1/32"] } } },
      machines: { box: { nics: [{ domain: "lan", ip: "dhcp" }], start: [connect] } },
      steps: [
        { machine: "box", run: say("first") },
        { save: "lab.ckpt" },
        { machine: "box", run: say("second") },
        { machine: "box", run: "(echo third; sleep 0.5) | nc 10.0.2.2 7000", retry: "30s", expect: "third" },
      ],
    };
    const folder = temporaryFolder({ "lab.yaml": stringify(lab) });
    await linuxImage();
    const outputs = async (...flags) => {
      const words = [inRepository("dist/simlab.js"), "run", join(folder, "lab.yaml"), "--out", folder, ...flags];
      await host.run('exec "$@"', process.execPath, ...words);
      return JSON.parse(readFileSync(join(folder, "report.json"), "utf8")).steps.map(({ output }) => output);
    };
    expect(await outputs()).toEqual(["first\n", "", "second\n", "third\n"]);
    expect(await outputs("--from", join(folder, "lab.ckpt"))).toEqual(["ended\n", "third\n"]);
  });
});
