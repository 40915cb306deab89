import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { extendInitrd, linuxImage, packagesArchive } from "@simlab/lab";
import { MILLISECOND, SECOND } from "@simlab/machine";
import { buildMachine } from "../../packages/node/src/build-machine.ts";
import type { MachineDescription } from "../../packages/node/src/control/protocol.ts";

export async function plainImage() {
  const { kernel, initrd, commandLine } = await linuxImage();
  return { kernel, initrd, append: commandLine };
}

/** The built-in image with ethtool. */
export async function driverTestImage(folder: string) {
  const image = await plainImage();
  const extras = [await packagesArchive(["ethtool"])];
  await writeFile(join(folder, "initrd"), await extendInitrd(image.initrd, extras));
  return { ...image, initrd: join(folder, "initrd") };
}

/** A machine in this process, driven through the shell on its console. Timeouts are in machine time. */
export class LinuxGuest {
  machine;
  console = "";
  events: string[] = [];
  /** A test with several machines replaces this, to move them all. */
  advance = (ticks: number) => this.machine.runUntil(this.machine.now + ticks);

  constructor(description: MachineDescription) {
    this.machine = buildMachine(description, (event) => this.events.push(event));
    this.machine.device("com1").serial.attach((byte) => {
      if (byte !== 13) this.console += String.fromCharCode(byte);
    });
  }

  boot(): this {
    this.machine.powerOn();
    this.waitFor(() => this.console.includes("/ # "), "a prompt");
    this.run("PS1=; stty -echo; dmesg -n 1");
    return this;
  }

  type(line: string): void {
    this.console = "";
    this.machine.device("com1").serial.write(Buffer.from(`${line}\n`));
  }

  waitFor(condition: () => unknown, what: string, patience = 60 * SECOND): void {
    for (let waited = 0; !condition(); waited += MILLISECOND) {
      if (waited > patience || !this.machine.on) throw new Error(`No sign of ${what}:\n${this.console.slice(-3000)}`);
      this.advance(MILLISECOND);
    }
  }

  /** Gives the command's output, and throws if it fails. */
  run(command: string): string {
    this.type(`echo "<"output">"; ${command}; echo "<status $?>"`);
    const result = () => /<output>\n(.*)<status (\d+)>/s.exec(this.console);
    this.waitFor(result, `the end of ${command}`);
    const [, output, status] = result();
    if (status !== "0") throw new Error(`${command} exited with ${status}:\n${output}`);
    return output.trim();
  }
}
