/** Runs packages' installation scripts where they can do the host no harm and need no root: in a simulated machine. */
import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { readTar, type UnpackedPackage, withScratchFolder } from "@simlab/debian";
import { NodeProcess } from "@simlab/node";
import { formatDuration, MINUTE } from "../duration.ts";
import { Failure, messageOf } from "../errors.ts";
import { lastLines } from "../run/console.ts";
import { cpioArchive } from "./cpio.ts";
import { databaseName, unpackInto } from "./dpkg-database.ts";
import { FileTree } from "./file-tree.ts";
import { guestScripts, type LinuxImage } from "./linux.ts";
import { leastMemoryOnRamfs, MOST_MEMORY, roundUp } from "./memory.ts";
import { seedProgram, seedRecord } from "./seed-program.ts";

const [CONSOLE_PORT, RESULT_PORT] = [1, 2] as const;
const LAST_WORDS = Buffer.from("simlab: the installation has ended");
const TIME_LIMIT = 10 * MINUTE;
const SHOWN_LINES = 20;
const SPARE_MEMORY = 256 * 2 ** 20;
/** The day before any lab's date, so that the certificates which scripts make are valid. */
const DATE = Date.UTC(2024, 11, 31) / 1000;
/** The installer's own files, and what is of use only for removing and upgrading packages. */
const LEFTOVERS =
  /^\/(init$|installer|usr\/sbin\/policy-rc\.d|(dev|proc|sys|tmp)\/|var\/(cache\/debconf|lib\/dpkg)\/.*-old$|var\/lib\/dpkg\/info\/.*\.(md5sums|shlibs|preinst|prerm|postrm)$)/;

/** Gives the tar archive that guest/installer/init sends. */
async function runInstaller(initrd: Buffer, image: LinuxImage, scratch: string): Promise<Buffer> {
  await writeFile(join(scratch, "initrd"), initrd);
  const node = new NodeProcess();
  const output: Record<number, Uint8Array[]> = { [CONSOLE_PORT]: [], [RESULT_PORT]: [] };
  node.on("serial", (port, bytes) => output[port].push(bytes));
  try {
    await node.load({
      kernel: image.kernel,
      initrd: join(scratch, "initrd"),
      append: `${image.commandLine} quiet rootfstype=ramfs`,
      memory: Math.min(MOST_MEMORY, roundUp(leastMemoryOnRamfs(initrd.length, initrd.length) + SPARE_MEMORY)),
      nics: [],
      seed: "installer",
      rtcStart: DATE,
      onReset: "halt",
    });
    await node.bootAlone([{ port: CONSOLE_PORT, bytes: LAST_WORDS }], TIME_LIMIT);
  } catch (error) {
    throw new Failure(`the machine that installs packages failed: ${messageOf(error)}`);
  } finally {
    await node.stop();
  }
  const said = Buffer.concat(output[CONSOLE_PORT]);
  if (said.includes(LAST_WORDS)) return Buffer.concat(output[RESULT_PORT]);
  throw new Failure(
    `the packages' installation crashed or took more than ${formatDuration(TIME_LIMIT)} of simulated time. ` +
      `Its console ended with:\n${lastLines(said, SHOWN_LINES)}`,
  );
}

/** Installs packages into `tree`, which must then hold dpkg. If a script fails, gives the last of what they all said. */
export async function install(tree: FileTree, packages: UnpackedPackage[], image: LinuxImage): Promise<string> {
  unpackInto(tree, packages);
  const entropy = seedRecord(createHash("sha256").update("installer").digest());
  tree.add([
    ...guestScripts("installer"),
    { type: "file", path: "/installer/order", data: packages.map((one) => `${databaseName(one)}\n`).join("") },
    { type: "file", path: "/installer/seed", data: seedProgram(), mode: 0o755 },
    { type: "file", path: "/installer/entropy", data: entropy },
  ]);
  const sent = await withScratchFolder((scratch) => runInstaller(cpioArchive(tree.entries), image, scratch));
  const changes = await readTar(sent);
  const report = new FileTree(changes.filter(({ path }) => path.startsWith("/installer/")));
  const remaining = new Set(report.text("/installer/paths").split("\0"));
  if (!remaining.has("/init")) throw new Failure("the machine that installs packages sent no list of its files.");
  tree.replace(changes);
  tree.keep((path) => remaining.has(path) && !LEFTOVERS.test(path));
  return report.get("/installer/failed") ? lastLines(Buffer.from(report.text("/installer/log")), SHOWN_LINES) : "";
}
