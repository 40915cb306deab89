import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { buildWithGcc } from "../toolchain.ts";
import type { Case, Mode, Outcome } from "./case.ts";
import { BACKGROUND, CODE, CODE_BYTES, DATA, DATA_BYTES, FXSAVE_BYTES, GS_BASE, HIGH_DATA } from "./case.ts";

/** The Debian packages that `runOnHost` needs. */
export const HOST_TOOLS = ["gcc", "libc6-dev", "gcc-multilib", "qemu-user"];
export const HOST_IS_AMD = cpus()[0].model.includes("AMD");

/** The `state` record of runner.c. */
const STATE = { IP: 128, FAULT_ADDRESS: 136, FLAGS: 144, VECTOR: 148, ERROR_CODE: 152, COUNTS: 156, END: 168 };
const SPAN_BYTES = 8;

const commands = new Map<Mode, string[]>();

function command(mode: Mode): string[] {
  if (!commands.has(mode)) {
    const source = readFileSync(new URL("runner.c", import.meta.url), "utf8");
    const addresses = Object.entries({ CODE, CODE_BYTES, DATA, DATA_BYTES, HIGH_DATA, GS_BASE });
    const definitions = addresses.map(([name, value]) => `-D${name}=${value}`);
    // The heap of a 64-bit program at a fixed address may land on the cases' pages.
    const linking = mode === 64 ? "-static-pie" : "-static";
    const runner = buildWithGcc(source, [`-m${mode}`, "-O1", linking, ...definitions, "-x", "c"]);
    // Through bash, because Node would hand a program that the kernel refuses to sh as a script.
    const native = mode === 64 || spawnSync("bash", ["-c", 'exec "$0"', runner], { input: BACKGROUND }).status === 0;
    commands.set(mode, native ? [runner] : ["qemu-i386", "-cpu", "max", runner]);
  }
  return commands.get(mode);
}

/** Some kernels run no 32-bit programs. There QEMU's user-mode emulator stands in for the processor. */
export const isEmulated = (mode: Mode): boolean => command(mode).length > 1;

const words = (...values: number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);

function serialize({ registers, ip, flags, floating, code, twin, patches }: Case): Uint8Array[] {
  const state = Buffer.alloc(STATE.END);
  state.set(new Uint8Array(registers.buffer));
  state.writeUInt32LE(ip, STATE.IP);
  state.writeUInt32LE(flags, STATE.FLAGS);
  state.set(words(floating ? 1 : 0, code.length, patches.length), STATE.COUNTS);
  const spans = patches.flatMap(({ offset, bytes }) => [words(offset, bytes.length), bytes]);
  return [state, ...(floating ? [floating] : []), twin ?? code, ...spans];
}

/** The cases must all be of one mode. */
export function* runOnHost(cases: readonly Case[]): Generator<Outcome> {
  const [program, ...parameters] = command(cases[0].twin ? 64 : cases[0].mode);
  const input = Buffer.concat([BACKGROUND, ...cases.flatMap(serialize)]);
  const output = execFileSync(program, parameters, { input, maxBuffer: 1 << 30 });
  let position = 0;
  const take = (count: number): Buffer => {
    position += count;
    return output.subarray(position - count, position);
  };
  for (const testCase of cases) {
    const state = take(STATE.END);
    const floating = testCase.floating && new Uint8Array(take(FXSAVE_BYTES));
    const span = take(SPAN_BYTES);
    const memory = BACKGROUND.slice();
    memory.set(take(span.readUInt32LE(4)), span.readUInt32LE(0));
    yield {
      vector: state.readUInt32LE(STATE.VECTOR),
      errorCode: state.readUInt32LE(STATE.ERROR_CODE),
      faultAddress: state.readBigUInt64LE(STATE.FAULT_ADDRESS),
      ip: state.readBigUInt64LE(STATE.IP),
      flags: state.readUInt32LE(STATE.FLAGS),
      registers: new BigUint64Array(new Uint8Array(state.subarray(0, STATE.IP)).buffer),
      floating,
      memory,
    };
  }
}
