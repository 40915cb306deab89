import { execFile } from "node:child_process";
import { createMachine } from "@simlab/api";
import { onTestFinished } from "vitest";
import { buildWithGcc } from "../../../packages/cpu/src/testing/toolchain.ts";

/** Counts to 100,000, which is enough to be compiled, then does one of each thing to break on, and powers off. */
const SOURCE = `
  .intel_syntax noprefix
  .globl _start
  .macro gate handler
    .word \\handler - _start, 0x10, 0x8e00, 0x20
    .quad 0
  .endm
_start:
  mov esp, 0x300000
  lidt [table]
counting:
  call count
counted:
  cmp dword ptr [counter], 100000
  jne counting
  mov eax, [counter]
loaded:
  mov al, 1
posting:
  out 0x80, al
  inc al
  cmp al, 9
  jne posting
  mov ecx, 0xc001001f
  xor edx, edx
  xor eax, eax
  wrmsr
  inc eax
  wrmsr
  rdmsr
  mov edi, 0x280000
  mov ecx, 0x3000
filling:
  rep stosb
interrupting:
  int 3
invalid:
  ud2
  mov eax, 0x80000000
  mov dx, 0xcf8
  out dx, eax
  mov dl, 0xfc
  in ax, dx
  mov ebx, 0xfee00030
  mov eax, [rbx]
finishing:
  mov dx, 0x604
  mov ax, 0x2000
  out dx, ax
  hlt
  .type count, @function
count:
  inc dword ptr [counter]
incremented:
  ret
  .size count, . - count
skip:
  add qword ptr [rsp], 2
back:
  iretq
table:
  .word 7 * 16 - 1
  .quad gates
gates:
  .fill 3 * 16
  gate back
  .fill 2 * 16
  gate skip
  .balign 4096
counter:
  .long 0, 0
`;

const LINKING = ["-nostdlib", "-static", "-Wl,-N,--build-id=none,-Ttext=0x200000"];

export const guestFile = () => buildWithGcc(SOURCE, [...LINKING, "-x", "assembler"]);

/** A machine in this process with the guest's symbols loaded. Both runners give what the last line prints. */
export async function debugged(options = {}) {
  const machine = await createMachine({ kernel: guestFile(), memory: "4M", ...options });
  onTestFinished(() => machine.close());
  const run = async (...lines: string[]) => {
    let output = "";
    for (const line of lines) output = await machine.command(line);
    return output;
  };
  const debug = (...lines: string[]) => run(...lines.map((line) => `debug:0.execcmd ${line}`));
  await debug(`#L ${guestFile()}`);
  return { run, debug };
}

export const portIn = (announcement: string) => Number(/127\.0\.0\.1:(\d+)/.exec(announcement)[1]);

/** Runs gdb to its end, and gives all that it says. */
export function runGdb(port: number, commands: string[], file?: string) {
  const script = ["set remotetimeout 200", `target remote 127.0.0.1:${port}`, ...commands];
  const words = ["-nx", "-batch", ...(file ? [file] : []), ...script.flatMap((command) => ["-ex", command])];
  const env = { ...process.env, DEBUGINFOD_URLS: "" };
  return new Promise<string>((resolve) => {
    const gdb = execFile("gdb", words, { env }, (_, stdout, stderr) => resolve(stdout + stderr));
    onTestFinished(() => void gdb.kill("SIGKILL"));
  });
}
