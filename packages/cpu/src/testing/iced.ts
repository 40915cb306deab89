import iced from "iced-x86";
import { UNDEFINED_FORM } from "../decode/forms.ts";
import type { Instruction } from "../decode/instruction.ts";
import { type OperandSize, type OperandSpec, operandBits } from "../decode/row.ts";
import { FS } from "../state/architecture.ts";
import { NEXT_IP, registerAddress, X87_REGISTERS, XMM, ZERO } from "../state/layout.ts";

/** Compares our reading of an instruction with that of the iced-x86 library. */

const { Code, CodeSize, CpuidFeature, MemorySizeExt, Mnemonic, OpKind, Register, RegisterExt } = iced;
type Theirs = InstanceType<typeof iced.Instruction>;

/** iced's names for what our processor has. */
const FEATURES = new Set(
  `INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 X64 CPUID TSC MSR CX8 CMPXCHG16B CMOV SEP SYSCALL CLFSH PAUSE RDPMC
   MULTIBYTENOP PREFETCHW FPU FPU287 FPU387 MMX FXSR SSE SSE2 SSE3`.split(/\s+/),
);

/** Ours, then the other names that iced has for the same row. Later extensions took over some hints and prefixes. */
const SYNONYMS: [RegExp, RegExp][] = [
  [/^(nop|prefetch|pause)$/, /^(reservednop|nop|prefetch\w*|endbr\d+|rdssp[dq]|cldemote|bnd\w+)$/],
  [/^bs[fr]$/, /^[lt]zcnt$/],
  [/^shl$/, /^sal$/],
  [/^cbw$/, /^(cwde|cdqe)$/],
  [/^cwd$/, /^(cdq|cqo)$/],
  [/^jrcxz$/, /^je?cxz$/],
  [/^cmpxchg8b$/, /^cmpxchg16b$/],
  [/^movd$/, /^movq$/],
  [/^wbinvd$/, /^wbnoinvd$/],
  [/^fwait$/, /^wait$/],
  [/^fstp$/, /^fstpnce$/],
];

/** Stores of a selector or the machine status, moves of system registers, and AMD's far pointers of at most 32 bits. */
const SIZED_BY_SEMANTICS = /^(8c|0f 00 \/[01]|0f 01 \/4|0f 2[0-3]|0f b[245])$/;
/** Whether these exist depends on a register number, which we check when they run. */
const CHECKED_WHEN_RUN = /^(8c|8e|0f 2[0-3])$/;
/** Undefined on purpose; system management mode; 0F 0D with a register, a NOP on Intel only; LOCK MOV CR0 for CR8. */
const isAbsent = (name: string, theirs: Theirs): boolean =>
  /^(ud[012]|rsm)$/.test(name) ||
  Code[theirs.code].endsWith("_0F0D") ||
  (/^Mov_(cr_r|r\d+_cr)/.test(Code[theirs.code]) &&
    [0, 1].some((position) => theirs.opRegister(position) === Register.CR8));

function sameMnemonic(ours: string, theirs: string): boolean {
  // iced spells out the operand size of instructions that show no operand.
  if (theirs.startsWith(ours) && /^([bwdq]|64)?$/.test(theirs.slice(ours.length))) return true;
  return SYNONYMS.some(([our, their]) => our.test(ours) && their.test(theirs));
}

function addressOf(register: number): number {
  if (register === Register.None) return ZERO;
  if (RegisterExt.isIP(register)) return NEXT_IP;
  if (RegisterExt.isXMM(register)) return XMM + 16 * RegisterExt.number(register);
  if (RegisterExt.isMM(register)) return X87_REGISTERS + 16 * RegisterExt.number(register);
  if (!RegisterExt.isGPR(register)) return RegisterExt.number(register);
  const highByte = register >= Register.AH && register <= Register.BH;
  return registerAddress(RegisterExt.number(RegisterExt.fullRegister(register))) + Number(highByte);
}

function describeMemory(ours: Instruction, theirs: Theirs, spec: OperandSpec): [string, string] {
  // 64-bit mode ignores the prefixes of ES, CS, SS and DS, which iced reports all the same.
  const effective = (segment: number) => (theirs.codeSize === CodeSize.Code64 && segment < FS ? "flat" : segment);
  const text = (segment: number, base: number, index: number, scale: number, displacement: bigint) =>
    `${effective(segment)}:[${base}+${index}*${index === ZERO ? 1 : scale}+${BigInt.asUintN(ours.addressSize, displacement)}]`;
  const displacement = BigInt(spec.source === "offset" ? ours.immediate : ours.displacement);
  const origin = ours.base === NEXT_IP ? theirs.nextIP : 0n;
  const [base, index] = [addressOf(theirs.memoryBase), addressOf(theirs.memoryIndex)];
  return [
    text(ours.segment, ours.base, ours.index, 1 << ours.scale, origin + displacement),
    text(RegisterExt.number(theirs.memorySegment), base, index, theirs.memoryIndexScale, theirs.memoryDisplacement),
  ];
}

/** Pairs of our description and theirs. */
function describeOperands(ours: Instruction, theirs: Theirs): [unknown, unknown][] {
  const { row, size, memory } = ours.form;
  const kinds = Array.from({ length: theirs.opCount }, (_, position) => theirs.opKind(position));
  const positions = (wanted: (kind: number) => boolean) => [...kinds.keys()].filter((index) => wanted(kinds[index]));
  const registers = positions((kind) => kind === OpKind.Register).map((position) => theirs.opRegister(position));
  const immediates = positions((kind) => OpKind[kind].startsWith("Immediate")).map((index) => theirs.immediate(index));
  let immediatesSeen = 0;
  return row.operands.flatMap((spec): [unknown, unknown][] => {
    const bits = operandBits(spec, size);
    if (spec.source === "one") return [[1n, immediates[0]]];
    if (spec.source === "relative") {
      return [[BigInt.asUintN(size, theirs.nextIP + BigInt(ours.immediate)), theirs.nearBranchTarget]];
    }
    if (spec.source === "immediate") {
      const position = immediatesSeen++;
      const far = position === 0 ? BigInt(theirs.farBranch32) : BigInt(theirs.farBranchSelector);
      const value = BigInt(position === 0 ? ours.immediate : ours.secondImmediate);
      return [[BigInt.asUintN(bits, value), BigInt.asUintN(bits, immediates[position] ?? far)]];
    }
    if (spec.source === "offset" || (spec.source === "rm" && memory)) {
      const sizes: [number, number] = [bits, 8 * MemorySizeExt.size(theirs.memorySize)];
      return [describeMemory(ours, theirs, spec), ...(bits && !SIZED_BY_SEMANTICS.test(row.encoding) ? [sizes] : [])];
    }
    if (bits === 0 && spec.file === "general") return [];
    const address =
      spec.source === "fixed" ? registerAddress(spec.register) : spec.source === "rm" ? ours.rm : ours.reg;
    // Where a word is read or a doubleword zero-extended, the manuals name either that part or the whole register.
    const sizeFits = (register: number) =>
      (spec.notation === "Gd" && RegisterExt.isGPR64(register)) ||
      spec.file !== "general" ||
      spec.sizeCode === "w" ||
      SIZED_BY_SEMANTICS.test(row.encoding) ||
      8 * RegisterExt.size(register) === bits;
    const match = registers.find((register) => addressOf(register) === address && sizeFits(register));
    return [[address, match === undefined ? registers.map((register) => Register[register]).join() : address]];
  });
}

/** What we got wrong, if anything. */
export function disagreement(ours: Instruction, theirs: Theirs): string | undefined {
  const name = Mnemonic[theirs.mnemonic].toLowerCase();
  if (ours.form === UNDEFINED_FORM) {
    const supported = [...theirs.cpuidFeatures()].every((feature) => FEATURES.has(CpuidFeature[feature]));
    return theirs.isInvalid || isAbsent(name, theirs) || !supported ? undefined : `${name} is missing`;
  }
  const { mnemonic, encoding } = ours.form.row;
  // With REX.B, F3 90 is an exchange on AMD processors.
  if (mnemonic === "xchg" && name === "pause") return undefined;
  if (theirs.isInvalid && CHECKED_WHEN_RUN.test(encoding)) return undefined;
  if (!sameMnemonic(mnemonic.split(" ")[0], name)) return `${mnemonic} is ${name}`;
  const pairs = [[ours.length, theirs.length], ...describeOperands(ours, theirs)];
  const wrong = pairs.find(([our, their]) => our !== their);
  return wrong && `${mnemonic} (${encoding}) has a wrong length or operand: ${wrong.join(" for ")}`;
}

/** Yields one object again and again, for each instruction in turn, with its offset as its IP. */
export function* sweep(bytes: Uint8Array, codeSize: OperandSize, stride?: number): Generator<Theirs> {
  const decoder = new iced.Decoder(codeSize, bytes, iced.DecoderOptions.AMD);
  const instruction = new iced.Instruction();
  while (decoder.position < bytes.length - 16) {
    const start = decoder.position;
    decoder.ip = BigInt(start);
    decoder.decodeOut(instruction);
    yield instruction;
    if (stride) decoder.position = start + stride;
  }
  decoder.free();
  instruction.free();
}
