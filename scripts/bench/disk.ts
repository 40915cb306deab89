// A guest's disk throughput beside QEMU's TCG, by the host's clock. Linux only. Exits 1 if the target is missed.
//   npm run bench:disk -- [--rounds N] [--processor-time] [ide|sata]...
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { cpioArchive, extendInitrd, linuxImage, storageDriversArchive } from "@simlab/lab";
import { type GuestPlan, type Mark, type Simulator, withGuest } from "./cpu/guest.ts";

const TARGET = 2;
const MEBIBYTE = 1024 * 1024;
/** One pass covers half of the disk. */
const PASS_MEBIBYTES = 256;
const PASSES = 2;

const repeated = (command: string): string => `for pass in $(seq ${PASSES}); do ${command}; done`;
const LARGE = `bs=1M count=${PASS_MEBIBYTES}`;
/** The guest has less memory than the disk, so that every pass reaches the drive. */
const WORKLOADS: Readonly<Record<string, { mebibytes: number; script: string }>> = {
  read: { mebibytes: PASSES * PASS_MEBIBYTES, script: repeated(`dd if=/dev/sda of=/dev/null ${LARGE}`) },
  "read direct": {
    mebibytes: PASSES * PASS_MEBIBYTES,
    script: repeated(`dd if=/dev/sda of=/dev/null iflag=direct ${LARGE}`),
  },
  "read 4K": { mebibytes: 64, script: "dd if=/dev/sda of=/dev/null iflag=direct bs=4k count=16384" },
  write: { mebibytes: PASSES * PASS_MEBIBYTES, script: repeated(`dd if=/dev/zero of=/dev/sda conv=fsync ${LARGE}`) },
  "copy direct": {
    mebibytes: PASSES * PASS_MEBIBYTES,
    script: repeated(`dd if=/dev/sda of=/dev/sda skip=${PASS_MEBIBYTES} iflag=direct oflag=direct ${LARGE}`),
  },
};

/** QEMU's snapshot mode is its counterpart of a journal. */
const BUSES: Readonly<Record<string, { kind: string; qemu: string[] }>> = {
  ide: { kind: "disk", qemu: ["-device", "ide-hd,drive=disk,bus=ide.0"] },
  sata: { kind: "sata", qemu: ["-device", "ahci,id=sata", "-device", "ide-hd,drive=disk,bus=sata.0"] },
};

const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "3" }, "processor-time": { type: "boolean" } },
  allowPositionals: true,
});
if (positionals.some((name) => !Object.hasOwn(BUSES, name)) || !(Number(values.rounds) >= 1)) {
  console.error("Usage: npm run bench:disk -- [--rounds N] [--processor-time] [ide|sata]...");
  process.exit(2);
}

async function plan(folder: string, disk: string, bus: string): Promise<GuestPlan> {
  const options = { progress: (message: string): void => console.error(message) };
  const image = await linuxImage(options);
  const { kind, qemu } = BUSES[bus];
  const init = [
    "#!/bin/sh",
    "export PATH=/sbin:/bin; mount -t devtmpfs devtmpfs /dev; dmesg -n 1",
    `simlab-drives ${kind}`,
    ...Object.values(WORKLOADS).map(({ script }) => `echo @@; (set -e; ${script}) 2>/dev/null; echo @@$?`),
    'echo "@@$(dd if=/dev/sda bs=64k skip=3000 count=1 iflag=direct 2>/dev/null | md5sum)"',
    "sleep 100000",
  ];
  const own = cpioArchive([{ type: "file", path: "/bench-init", data: init.join("\n"), mode: 0o755 }]);
  const initrd = join(folder, "initrd");
  writeFileSync(initrd, await extendInitrd(image.initrd, [await storageDriversArchive(image, options), own]));
  const drive = `if=none,id=disk,format=raw,snapshot=on,file=${disk.replaceAll(",", ",,")}`;
  const flags = { simlab: [`--${kind}`, disk], qemu: ["-drive", drive, ...qemu] };
  return { kernel: image.kernel, initrd, append: `${image.commandLine} rdinit=/bench-init`, mebibytes: 160, flags };
}

/** The seconds of each workload, and a digest of some of what the guest wrote. */
function measure(simulator: Simulator, guestPlan: GuestPlan): Promise<{ seconds: number[]; digest: string }> {
  return withGuest(simulator, guestPlan, async (guest) => {
    const seconds: number[] = [];
    const nextMark = async (): Promise<Mark> => {
      const mark = await guest.nextMark();
      return values["processor-time"] ? { ...mark, seconds: guest.processorSeconds } : mark;
    };
    for (const name of Object.keys(WORKLOADS)) {
      const [start, end] = [await nextMark(), await nextMark()];
      if (end.text.trim() !== "0") throw new Error(`"${name}" failed under ${simulator}`);
      seconds.push(end.seconds - start.seconds);
    }
    return { seconds, digest: (await guest.nextMark()).text };
  });
}

async function compare(bus: string, guestPlan: GuestPlan): Promise<void> {
  const rounds: Record<Simulator, number[][]> = { simlab: [], qemu: [] };
  const digests = new Set<string>();
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const simulator of ["simlab", "qemu"] as const) {
      const { seconds, digest } = await measure(simulator, guestPlan);
      rounds[simulator].push(seconds);
      digests.add(digest);
    }
  }
  if (digests.size > 1) throw new Error(`the guests wrote different data on ${bus}`);
  for (const [index, [name, { mebibytes }]] of Object.entries(WORKLOADS).entries()) {
    const [own, peer] = [rounds.simlab, rounds.qemu].map(
      (samples) => samples.map((seconds) => seconds[index]).sort((a, b) => a - b)[samples.length >> 1],
    );
    const cells = [(mebibytes / own).toFixed(0), (mebibytes / peer).toFixed(0), (own / peer).toFixed(2)];
    row(`${bus} ${name}`, [...cells, own / peer <= TARGET ? "met" : "MISSED"]);
    if (own / peer > TARGET) process.exitCode = 1;
  }
}

function row(name: string, cells: string[]): void {
  console.log(name.padEnd(18) + cells.map((cell) => cell.padStart(13)).join(""));
}

const folder = mkdtempSync(join(tmpdir(), "simlab-bench-"));
try {
  const disk = join(folder, "disk.img");
  writeFileSync(disk, randomBytes(2 * PASS_MEBIBYTES * MEBIBYTE));
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}; medians of ${values.rounds}`);
  row("", ["simlab MiB/s", "QEMU MiB/s", "time / QEMU", `at most ${TARGET}`]);
  for (const bus of positionals.length > 0 ? positionals : Object.keys(BUSES)) {
    await compare(bus, await plan(folder, disk, bus));
  }
} finally {
  rmSync(folder, { recursive: true });
}
