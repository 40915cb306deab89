import { createRequire } from "node:module";
import type { AddressSpace, Cpu } from "@simlab/cpu";
import type * as Iced from "iced-x86";
import { hexAddress } from "./numbers.ts";
import type { SymbolTable } from "./symbols.ts";

const LONGEST_INSTRUCTION = 15;
const BYTES_COLUMN = 20;

/** The bytes at an address, with all that is needed to decode them later. */
export interface Code {
  readonly address: bigint;
  readonly bytes: Buffer;
  readonly size: 16 | 32 | 64;
  readonly segmentBase: bigint;
}

export interface Disassembly {
  readonly length: number;
  /** In Intel's syntax. */
  readonly text: string;
  readonly mnemonic: string;
  /** A call, a software interrupt or a repeated string instruction. */
  readonly comesBack: boolean;
  /** The linear address of a direct branch's target, or of a RIP-relative operand. */
  readonly target?: bigint;
}

let loaded: { iced: typeof Iced; formatter: Iced.Formatter } | undefined;

function load(): NonNullable<typeof loaded> {
  const iced: typeof Iced = createRequire(import.meta.url)("iced-x86");
  const formatter = new iced.Formatter(iced.FormatterSyntax.Intel);
  const style = { hexPrefix: "0x", hexSuffix: "", uppercaseHex: false, branchLeadingZeros: false };
  Object.assign(formatter, style, { showBranchSize: false, spaceAfterOperandSeparator: true });
  return { iced, formatter };
}

/** In the active CPU's mode. By default, its next instruction. */
export function fetchCode(cpu: Cpu, address = cpu.inspector.codeAddress, space: AddressSpace = "linear"): Code {
  const { inspector } = cpu;
  const size = inspector.codeSize;
  const segmentBase = size === 64 ? 0n : cpu.getSegment("cs").base;
  return { address, bytes: inspector.read(space, address, LONGEST_INSTRUCTION), size, segmentBase };
}

export function disassemble({ address, bytes, size, segmentBase }: Code): Disassembly {
  loaded ??= load();
  const { iced, formatter } = loaded;
  const decoder = new iced.Decoder(size, bytes, iced.DecoderOptions.AMD);
  const ip = BigInt.asUintN(size, address - segmentBase);
  decoder.ip = ip;
  const instruction = decoder.decode();
  try {
    if (instruction.isInvalid) {
      const text = bytes.length > 0 ? "(bad)" : "(not in memory)";
      return { length: 1, text, mnemonic: text, comesBack: false };
    }
    const { Call, IndirectCall, Interrupt } = iced.FlowControl;
    const { NearBranch16, NearBranch32, NearBranch64 } = iced.OpKind;
    const repeats = instruction.isStringInstruction && (instruction.hasRepPrefix || instruction.hasRepnePrefix);
    const operand = instruction.isIpRelMemoryOperand ? instruction.ipRelMemoryAddress : undefined;
    const branches = [NearBranch16, NearBranch32, NearBranch64].includes(instruction.op0Kind);
    return {
      length: instruction.length,
      text: formatter.format(instruction),
      mnemonic: iced.Mnemonic[instruction.mnemonic].toLowerCase(),
      comesBack: repeats || [Call, IndirectCall, Interrupt].includes(instruction.flowControl),
      target: branches ? address - ip + instruction.nearBranchTarget : operand,
    };
  } finally {
    instruction.free();
    decoder.free();
  }
}

export function listingLine(code: Code, symbols: SymbolTable, { length, text, target } = disassemble(code)): string {
  const place = symbols.nameOf(code.address);
  const name = target === undefined ? undefined : symbols.nameOf(target);
  const bytes = code.bytes.toString("hex", 0, length).padEnd(BYTES_COLUMN);
  return `${hexAddress(code.address)}  ${bytes} ${place ? `${place}: ` : ""}${text}${name ? ` <${name}>` : ""}`;
}
