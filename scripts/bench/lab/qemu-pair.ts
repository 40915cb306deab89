import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { withScratchFolder } from "@simlab/debian";
import { cpioArchive, extendInitrd, linuxImage } from "@simlab/lab";
import { type GuestPlan, withGuest } from "../cpu/guest.ts";
import { freePort } from "../cpu/measures.ts";

/** Less than the built-in image does: no agent, no shell, no entropy. */
const initOf = (own: number, other: number): string => `#!/bin/sh
insmod /lib/modules/*/e1000.ko
ip address add 10.0.0.${own}/24 dev eth0
ip link set eth0 up
until ping -c 1 -W 1 10.0.0.${other}; do :; done
echo @@answered
sleep 1000
`;

/** Seconds for two QEMU guests, started together from the same kernel and BusyBox, to get an answer to a ping. */
export async function qemuFirstPing(): Promise<number> {
  const { kernel, initrd: base, commandLine: append } = await linuxImage();
  const ports = [await freePort(), await freePort()];
  return withScratchFolder(async (scratch) => {
    const plan = async (own: number, other: number): Promise<GuestPlan> => {
      const initrd = join(scratch, `initrd${own}`);
      const init = cpioArchive([{ type: "file", path: "/init", data: initOf(own, other), mode: 0o755 }]);
      await writeFile(initrd, await extendInitrd(base, [init]));
      const link = `udp=127.0.0.1:${ports[other - 1]},localaddr=127.0.0.1:${ports[own - 1]}`;
      return { kernel, initrd, append, mebibytes: 128, mac: `fa:cd:21:00:00:0${own}`, link };
    };
    const plans = [await plan(1, 2), await plan(2, 1)];
    return withGuest("qemu", plans[0], (first) =>
      withGuest(
        "qemu",
        plans[1],
        async (second) => (await Promise.race([first.nextMark(), second.nextMark()])).seconds,
      ),
    );
  });
}
