import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { LOG_PORT, STOP_PORT } from "../board.ts";
import { buildWithGcc } from "../toolchain.ts";

const RECORD_BYTES = 26;
const LINKING = [
  "-nostdlib",
  "-static",
  "-Wl,--oformat=binary,--build-id=none,-e0,-Ttext=0,--section-start=.reset=0xffc0",
];

const source = (name: string): string => readFileSync(new URL(name, import.meta.url), "utf8");

/** One of the .S files in this folder, for one home mode: see kernel.inc. */
export class Rom {
  /** The tests that run to their end, with their home modes. */
  static readonly ALL: [name: string, bits: number][] = [
    ["real-mode", 16],
    ...["segments", "gates", "tasks", "virtual-8086", "pae"].map((name) => [name, 32]),
    ...["paging", "exceptions", "debug", "self-modifying", "calls"].flatMap((name) =>
      [32, 64].map((bits) => [name, bits]),
    ),
    ["long-mode", 64],
  ];

  readonly path: string;
  readonly #name: string;

  constructor(name: string, bits: number, target: "simlab" | "qemu" = "simlab") {
    this.#name = `${name}.S`;
    const text = `${source("kernel.inc")}\n#line 1 "${this.#name}"\n${source(this.#name)}`;
    const definitions = [`-DBITS=${bits}`, ...(target === "qemu" ? ["-DQEMU"] : [])];
    this.path = buildWithGcc(text, [...LINKING, ...definitions, "-x", "assembler-with-cpp"]);
  }

  get bytes(): Uint8Array {
    return readFileSync(this.path);
  }

  /** Every check in the log must have held. */
  expectPassed(log: Uint8Array, finished: boolean): void {
    const lines = source(this.#name).split("\n");
    const records = Buffer.from(log);
    const failures: string[] = [];
    let line = 0;
    for (let at = 0; at + RECORD_BYTES <= records.length; at += RECORD_BYTES) {
      const [actual, mask, expected] = [0, 8, 16].map((offset) => records.readBigUInt64LE(at + offset));
      line = records.readUInt16LE(at + 24);
      if ((actual & mask) === expected) continue;
      const values = `${(actual & mask).toString(16)}, not ${expected.toString(16)}`;
      failures.push(`${this.#name}:${line}: ${values}: ${lines[line - 1]?.trim()}`);
    }
    if (!finished) failures.push(`${this.#name}: lost after line ${line}`);
    expect(failures.slice(0, 30).join("\n")).toBe("");
    expect(records.length).toBeGreaterThan(0);
  }

  runOnQemu(): { log: Uint8Array; finished: boolean } {
    const machine = "-M pc -accel tcg -cpu qemu64 -m 16 -nodefaults -display none -no-reboot -chardev stdio,id=log";
    const devices = `-device isa-debugcon,chardev=log,iobase=${LOG_PORT} -device isa-debug-exit,iobase=${STOP_PORT}`;
    const options = [...`${machine} ${devices}`.split(" "), "-bios", this.path];
    const { stdout, status } = spawnSync("qemu-system-x86_64", options, { timeout: 60_000 });
    // The exit device always gives an odd status; a triple fault gives 0.
    return { log: stdout, finished: status % 2 === 1 };
  }
}
