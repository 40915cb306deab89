import { FLAG, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP } from "../../state/architecture.ts";
import { ROWS } from "../../tables/index.ts";
import { CODE, CODE_BYTES, DATA, DATA_BYTES, dataOffset, littleEndian } from "./case.ts";
import type { Draft } from "./draft.ts";
import type { Encoding } from "./encoding.ts";
import { flagEffect, isShift } from "./flag-effects.ts";
import type { RowSet } from "./generate.ts";
import { HOST_IS_AMD, isEmulated } from "./host.ts";

/** The general-purpose instructions that user mode can run, in sets by what their cases need. */

/** Encodings whose result is defined, and the same on the host as on an AMD processor. */
export function hostCanJudge(encoding: Encoding): boolean {
  const { row, mode, size, locked, operands } = encoding;
  if (row.mnemonic === "bswap" && size === 16) return false;
  if (/^bs[fr]$/.test(row.mnemonic) && mode === 64 && size === 32 && !HOST_IS_AMD) return false;
  if (row.mnemonic === "movsxd" && size === 16 && !HOST_IS_AMD) return false;
  if (row.mnemonic === "xchg" && encoding.repeated && !HOST_IS_AMD) return false;
  // On recent AMD processors a repeat prefix changes the condition of LOOPE and LOOPNE.
  if (row.mnemonic.startsWith("loop") && encoding.repeated) return false;
  if (row.mnemonic === "enter" && size === 16 && !HOST_IS_AMD) return false;
  if (!isEmulated(mode)) return true;
  // QEMU takes the operand of RET as signed.
  if (row.mnemonic === "ret" && operands[0]?.value >= 0x8000n) return false;
  // QEMU accepts LOCK where a processor does not, and takes only memory for 0F 18.
  const inMemory = operands.some(({ kind }) => kind === "memory");
  if (locked && !(row.lockable && inMemory)) return false;
  return !(row.encoding === "0f 18" && !inMemory);
}

/** A locked access across two cache lines stalls the whole host, which may also punish it. */
export const locksMemory = ({ locked, row, operands }: Encoding): boolean =>
  (locked || row.mnemonic === "xchg") && operands[0]?.kind === "memory";

function review(draft: Draft): boolean {
  const { encoding } = draft;
  if (locksMemory(encoding) && draft.address % BigInt(encoding.operands[0].bits / 8 || 8) !== 0n) return false;
  const { mnemonic } = encoding.row;
  const count = isShift(mnemonic) ? draft.operand(encoding.operands.length - 1) : undefined;
  draft.ignored.flags = flagEffect(encoding, count).undefines;
  return !(/^sh[lr]d$/.test(mnemonic) && encoding.size === 16 && (count & 31n) > 16n);
}

function rowSet(mnemonics: RegExp, extras: Omit<RowSet, "rows"> = {}): RowSet {
  return {
    ...extras,
    rows: ROWS.filter(
      (row) =>
        mnemonics.test(row.mnemonic) &&
        row.operands.every(({ notation }) => !/^[SCD]\w$/.test(notation) || /^(CL|DX)$/.test(notation)),
    ),
    allows: (encoding) => hostCanJudge(encoding) && extras.allows?.(encoding) !== false,
    review: (draft) => review(draft) && extras.review?.(draft) !== false,
  };
}

/** Random operands are seldom equal or adjacent, which is where conditions change. */
function relateOperands(draft: Draft): void {
  const { random, encoding } = draft;
  if (encoding.operands.length < 2 || !random.oneIn(3)) return;
  const other = draft.operand(1) + BigInt(random.between(-1, 1));
  draft.setOperand(0, random.oneIn(3) ? -other : other);
}

function prepareDivision(draft: Draft): void {
  const { random, encoding } = draft;
  const { bits } = encoding.operands[0];
  if (random.oneIn(5)) return;
  const number = (value: bigint) => (encoding.row.mnemonic === "idiv" ? BigInt.asIntN(bits, value) : value);
  const dividend = number(draft.operand(0)) * number(random.edge(bits)) + number(random.edge(bits)) / 256n;
  draft.setRegister(RAX, dividend, Math.max(bits, 16));
  if (bits > 8) draft.setRegister(RDX, dividend >> BigInt(bits), bits);
}

/** A bit number in a register moves the access, which must stay near the data. */
const bitTests: Omit<RowSet, "rows"> = {
  prepare: (draft) => {
    if (draft.encoding.operands[0].kind === "memory") draft.setOperand(1, BigInt(draft.random.between(-900, 900)));
  },
  review: (draft) => {
    const [base, index] = draft.encoding.operands;
    return (
      base.kind !== "memory" || index.kind === "constant" || BigInt.asIntN(index.bits, draft.operand(1)) ** 2n < 1e8
    );
  },
};

function prepareExchange(draft: Draft): void {
  const { random, encoding } = draft;
  const isPair = encoding.operands.length === 1;
  const bits = isPair ? Math.max(encoding.size, 32) : encoding.operands[0].bits;
  const low = BigInt.asUintN(bits, draft.registers[RAX]) ^ (random.oneIn(4) ? 1n : 0n);
  const high = BigInt.asUintN(bits, draft.registers[RDX]) ^ (random.oneIn(4) ? 1n : 0n);
  draft.setOperand(0, low | (high << BigInt(bits)), isPair ? 2 * bits : bits);
}

function prepareString(draft: Draft): void {
  const { random, encoding } = draft;
  const { addressSize, segmentBase } = encoding;
  const source = draft.point(RSI, addressSize, segmentBase);
  let target = draft.point(RDI, addressSize);
  if (random.oneIn(3)) {
    target = source + BigInt(random.between(-9, 9));
    draft.point(RDI, addressSize, 0n, target);
  }
  draft.setRegister(RCX, BigInt(random.below(random.pick([3, 20, 20, 1500]))), addressSize);
  if (random.oneIn(2)) {
    const run = new Uint8Array(2 * random.below(40)).fill(random.word());
    for (const address of [source, target]) draft.store(address - BigInt(run.length / 2), run);
    draft.setRegister(RAX, BigInt(run[0] ?? 0) * 0x0101010101010101n, encoding.mode);
  }
  // When a repeated comparison faults, some processors have changed the flags and others have not.
  draft.ignored.flagsAtFault = true;
  // Intel clears the upper halves even if there is nothing to do, or the first element faults.
  if (!HOST_IS_AMD && addressSize === 32)
    for (const register of [RCX, RSI, RDI]) draft.ignored.registers[register] = -1n << 32n;
}

/** Fast strings keep no order among their stores. That shows through a second mapping, and on Intel at a fault. */
function isOrdered({ encoding, registers }: Draft): boolean {
  const { repeated, addressSize, segmentBase } = encoding;
  const [count, source, target] = [RCX, RSI, RDI].map((register) => BigInt.asUintN(addressSize, registers[register]));
  const fits = (address: bigint) => address - 8n * count >= DATA && address + 8n * count <= DATA + DATA_BYTES;
  const distance = Math.abs(Number(source + segmentBase - target));
  const physicalDistance = Math.min(distance % DATA_BYTES, DATA_BYTES - (distance % DATA_BYTES));
  const aliased = encoding.row.mnemonic === "movs" && physicalDistance < Math.min(distance, 8 * Number(count));
  return !repeated || (!aliased && (HOST_IS_AMD || (fits(source + segmentBase) && fits(target))));
}

const pointStack = (draft: Draft): bigint => draft.point(RSP, draft.encoding.mode);

function branchTarget({ random, encoding }: Draft): bigint {
  // Intel's CALL has pushed by the time it finds that its target is not canonical.
  const far = HOST_IS_AMD || encoding.row.mnemonic !== "call" ? 1n << 47n : 0n;
  if (random.oneIn(8)) return random.pick([BigInt(DATA), BigInt(CODE + CODE_BYTES), far + BigInt(DATA)]);
  return BigInt(encoding.ip + random.pick([1, -1]) * random.between(24, 200));
}

function prepareBranch(draft: Draft): void {
  const { random, encoding } = draft;
  const top = pointStack(draft);
  if (encoding.row.mnemonic === "ret") draft.store(top, littleEndian(branchTarget(draft), encoding.size / 8));
  if (random.oneIn(2)) draft.setRegister(RCX, BigInt(random.below(3)), random.pick([16, 32, encoding.mode]));
  if (encoding.operands[0]?.spec.source === "rm") draft.setOperand(0, branchTarget(draft));
}

/** The stack pointer may be the operand, or be overwritten: never jump into the runner's own code by chance. */
function landsSafely(draft: Draft): boolean {
  const [operand] = draft.encoding.operands;
  return operand?.kind !== "register" || operand.number !== RSP || dataOffset(draft.registers[RSP]) !== undefined;
}

function prepareStack(draft: Draft): void {
  const { random, encoding } = draft;
  const top = pointStack(draft);
  if (/^(leave|enter)$/.test(encoding.row.mnemonic)) draft.point(RBP, encoding.mode);
  // A trap or an alignment fault would reach the runner itself.
  const flags = random.word() & ~(FLAG.TF | FLAG.AC | FLAG.NT);
  if (encoding.row.mnemonic === "popf") draft.store(top, littleEndian(BigInt(flags >>> 0), 8));
}

/** How much of a long push or pop has happened at a fault is up to the processor. */
function staysInData({ registers, encoding }: Draft): boolean {
  const pointers = encoding.row.mnemonic === "enter" ? [RSP, RBP] : [RSP];
  const writable = (address: bigint) => dataOffset(address) !== undefined && dataOffset(address + 300n) > 600;
  return pointers.every((register) => writable(registers[register] - 300n) && writable(registers[register]));
}

export const INTEGER_SETS: Record<string, RowSet> = {
  arithmetic: rowSet(/^(add|adc|sub|sbb|and|or|xor|cmp|test|inc|dec|not|neg|xadd)$/, {
    encodings: 3,
    prepare: relateOperands,
  }),
  shifts: rowSet(/^(r[oc][lr]|sh[lr]d?|sar)$/, { states: 10 }),
  multiplication: rowSet(/^i?mul$/, { encodings: 10, states: 20 }),
  division: rowSet(/^i?div$/, { encodings: 12, states: 40, prepare: prepareDivision }),
  "decimal arithmetic": rowSet(/^(da[as]|aa[asmd])$/, { states: 100 }),
  "bit tests": rowSet(/^bt[src]?$/, { encodings: 8, ...bitTests }),
  "bit scans": rowSet(/^(bs[fr]|bswap)$/, { encodings: 10 }),
  moves: rowSet(/^(mov|movnti|mov[zs]xd?|lea|cbw|cwd|xchg|bound|(cmov|set)\w{1,2})$/),
  "flag instructions": rowSet(/^(cl[cd]|st[cd]|cmc|[ls]ahf|salc)$/),
  hints: rowSet(/^(nop|pause|prefetch|[lms]fence|clflush)$/),
  xlat: rowSet(/^xlat$/, {
    prepare: (draft) => draft.point(RBX, draft.encoding.addressSize, draft.encoding.segmentBase),
  }),
  "compare and exchange": rowSet(/^cmpxchg(8b)?$/, { encodings: 12, prepare: prepareExchange }),
  strings: rowSet(/^(movs|cmps|stos|lods|scas)$/, {
    encodings: 10,
    states: 12,
    prepare: prepareString,
    review: isOrdered,
  }),
  stack: rowSet(/^(push|pop|pushf|popf|leave)$/, { encodings: 12, prepare: prepareStack }),
  "stack frames": rowSet(/^(pusha|popa|enter)$/, {
    encodings: 12,
    immediate: (random, _spec, position) => BigInt(random.below(position === 0 ? 32 : 256)),
    prepare: prepareStack,
    review: staysInData,
  }),
  branches: rowSet(/^(j\w+|loop\w*|call|ret)$/, {
    // In 64-bit mode Intel ignores the operand-size prefix of a near branch.
    allows: ({ mode, size }) => HOST_IS_AMD || mode === 32 || size !== 16,
    prepare: prepareBranch,
    review: landsSafely,
  }),
};
