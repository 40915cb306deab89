import { hex, type Row, row, type Semantics } from "../decode/row.ts";
import * as arithmetic from "../semantics/arithmetic.ts";
import * as bits from "../semantics/bits.ts";
import * as branch from "../semantics/branch.ts";
import * as decimal from "../semantics/decimal.ts";
import * as move from "../semantics/move.ts";
import * as multiply from "../semantics/multiply.ts";
import * as shift from "../semantics/shift.ts";
import * as stack from "../semantics/stack.ts";
import * as string from "../semantics/string.ts";
import { pause } from "../semantics/system.ts";

/** The general-purpose instructions. */

const LOCKABLE = { lockable: true } as const;
const LEGACY = { only: "legacy" } as const;
const STACK = { default64: true, sized: true } as const;
const SIZED = { sized: true } as const;
const CONDITIONS = ["o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g"];

const binaryRows = (["add", "or", "adc", "sbb", "and", "sub", "xor", "cmp"] as const).flatMap((name, group) => {
  const semantics = arithmetic[name];
  const options = { lockable: name !== "cmp" };
  return [
    row(hex(group * 8), name, "Eb,Gb", semantics, options),
    row(hex(group * 8 + 1), name, "Ev,Gv", semantics, options),
    row(hex(group * 8 + 2), name, "Gb,Eb", semantics),
    row(hex(group * 8 + 3), name, "Gv,Ev", semantics),
    row(hex(group * 8 + 4), name, "AL,Ib", semantics),
    row(hex(group * 8 + 5), name, "rAX,Izs", semantics),
    row(`80 /${group}`, name, "Eb,Ib", semantics, options),
    row(`81 /${group}`, name, "Ev,Izs", semantics, options),
    row(`82 /${group}`, name, "Eb,Ib", semantics, { ...options, ...LEGACY }),
    row(`83 /${group}`, name, "Ev,Ibs", semantics, options),
  ];
});

const shiftRows = (["rol", "ror", "rcl", "rcr", "shl", "shr", "shl", "sar"] as const).flatMap((name, group) =>
  Object.entries({ c0: "Eb,Ib", c1: "Ev,Ib", d0: "Eb,1", d1: "Ev,1", d2: "Eb,CL", d3: "Ev,CL" }).map(
    ([opcode, operands]) => row(`${opcode} /${group}`, name, operands, shift[name]),
  ),
);

const conditionRows = CONDITIONS.flatMap((name, code) => [
  row(hex(0x70 + code), `j${name}`, "Jbs", branch.jcc(code), STACK),
  row(`0f ${hex(0x80 + code)}`, `j${name}`, "Jzs", branch.jcc(code), STACK),
  row(`0f ${hex(0x40 + code)}`, `cmov${name}`, "Gv,Ev", move.cmov(code)),
  row(`0f ${hex(0x90 + code)}`, `set${name}`, "Eb", move.setcc(code)),
]);

const stringRows = (
  [
    [0x6c, "ins"],
    [0x6e, "outs"],
    [0xa4, "movs"],
    [0xa6, "cmps"],
    [0xaa, "stos"],
    [0xac, "lods"],
    [0xae, "scas"],
  ] as const
).flatMap(([opcode, name]) => [
  row(hex(opcode), name, "", string[name]("byte"), { repeatable: true }),
  row(hex(opcode + 1), name, "", string[name]("sized"), { repeatable: true, sized: true }),
]);

/** The byte form at `opcode`, and the full-size form that follows it. */
function pair(opcode: number, group: number, name: string, semantics: Semantics, lockable = false): Row[] {
  return ["Eb", "Ev"].map((operand, step) =>
    row(`${hex(opcode + step)} /${group}`, name, operand, semantics, { lockable }),
  );
}

const bitRows = (["bt", "bts", "btr", "btc"] as const).flatMap((name, position) => [
  row(`0f ${hex(0xa3 + 8 * position)}`, name, "Ev,Gv", bits[name], { lockable: name !== "bt" }),
  row(`0f ba /${4 + position}`, name, "Ev,Ib", bits[name], { lockable: name !== "bt" }),
]);

const hintRows = [0x18, 0x19, 0x1a, 0x1b, 0x1c, 0x1d, 0x1e, 0x1f].map((opcode) =>
  row(`0f ${hex(opcode)}`, "nop", "E", move.nop),
);

export const INTEGER_ROWS: readonly Row[] = [
  ...binaryRows,
  ...shiftRows,
  ...conditionRows,
  ...stringRows,
  ...bitRows,
  ...hintRows,
  row("0f 0d", "prefetch", "M", move.nop),

  row("27", "daa", "", decimal.daa, LEGACY),
  row("2f", "das", "", decimal.das, LEGACY),
  row("37", "aaa", "", decimal.aaa, LEGACY),
  row("3f", "aas", "", decimal.aas, LEGACY),
  row("d4", "aam", "Ib", decimal.aam, LEGACY),
  row("d5", "aad", "Ib", decimal.aad, LEGACY),

  row("40+r", "inc", "Zv", arithmetic.inc, LEGACY),
  row("48+r", "dec", "Zv", arithmetic.dec, LEGACY),
  ...pair(0xfe, 0, "inc", arithmetic.inc, true),
  ...pair(0xfe, 1, "dec", arithmetic.dec, true),
  ...pair(0xf6, 2, "not", arithmetic.not, true),
  ...pair(0xf6, 3, "neg", arithmetic.neg, true),
  ...pair(0xf6, 4, "mul", multiply.mul),
  ...pair(0xf6, 5, "imul", multiply.imulWide),
  ...pair(0xf6, 6, "div", multiply.div),
  ...pair(0xf6, 7, "idiv", multiply.idiv),
  row("69", "imul", "Gv,Ev,Izs", multiply.imul),
  row("6b", "imul", "Gv,Ev,Ibs", multiply.imul),
  row("0f af", "imul", "Gv,Ev", multiply.imul),

  row("84", "test", "Eb,Gb", arithmetic.test),
  row("85", "test", "Ev,Gv", arithmetic.test),
  row("a8", "test", "AL,Ib", arithmetic.test),
  row("a9", "test", "rAX,Izs", arithmetic.test),
  ...[0, 1].flatMap((group) => [
    row(`f6 /${group}`, "test", "Eb,Ib", arithmetic.test),
    row(`f7 /${group}`, "test", "Ev,Izs", arithmetic.test),
  ]),

  row("0f a4", "shld", "Ev,Gv,Ib", shift.shld),
  row("0f a5", "shld", "Ev,Gv,CL", shift.shld),
  row("0f ac", "shrd", "Ev,Gv,Ib", shift.shrd),
  row("0f ad", "shrd", "Ev,Gv,CL", shift.shrd),
  row("0f bc", "bsf", "Gv,Ev", bits.bsf),
  row("0f bd", "bsr", "Gv,Ev", bits.bsr),
  row("0f c8+r", "bswap", "Zv", bits.bswap),

  row("88", "mov", "Eb,Gb", move.mov),
  row("89", "mov", "Ev,Gv", move.mov),
  row("8a", "mov", "Gb,Eb", move.mov),
  row("8b", "mov", "Gv,Ev", move.mov),
  row("a0", "mov", "AL,Ob", move.mov),
  row("a1", "mov", "rAX,Ov", move.mov),
  row("a2", "mov", "Ob,AL", move.mov),
  row("a3", "mov", "Ov,rAX", move.mov),
  row("b0+r", "mov", "Zb,Ib", move.mov),
  row("b8+r", "mov", "Zv,Iv", move.mov),
  row("c6 /0", "mov", "Eb,Ib", move.mov),
  row("c7 /0", "mov", "Ev,Izs", move.mov),
  row("np 0f c3", "movnti", "My,Gy", move.mov),
  row("0f b6", "movzx", "Gv,Eb", move.movzx),
  row("0f b7", "movzx", "Gv,Ew", move.movzx),
  row("0f be", "movsx", "Gv,Eb", move.movsx),
  row("0f bf", "movsx", "Gv,Ew", move.movsx),
  row("63", "movsxd", "Gv,Ez", move.movsx, { only: "long" }),
  row("8d", "lea", "Gv,M", move.lea),
  row("98", "cbw", "", move.cbw, SIZED),
  row("99", "cwd", "", move.cwd, SIZED),
  row("d7", "xlat", "", move.xlat),
  row("62", "bound", "Gv,M", move.bound, LEGACY),

  row("f3 90", "pause", "", pause, { unlessRexB: true }),
  row("90", "nop", "", move.nop, { unlessRexB: true }),
  row("90+r", "xchg", "Zv,rAX", move.xchg),
  row("86", "xchg", "Eb,Gb", move.xchg, LOCKABLE),
  row("87", "xchg", "Ev,Gv", move.xchg, LOCKABLE),
  row("0f c0", "xadd", "Eb,Gb", move.xadd, LOCKABLE),
  row("0f c1", "xadd", "Ev,Gv", move.xadd, LOCKABLE),
  row("0f b0", "cmpxchg", "Eb,Gb", move.cmpxchg, LOCKABLE),
  row("0f b1", "cmpxchg", "Ev,Gv", move.cmpxchg, LOCKABLE),
  row("0f c7 /1", "cmpxchg8b", "M", move.cmpxchgPair, { ...LOCKABLE, ...SIZED }),
  row("np 0f ae /5", "lfence", "R", move.nop),
  row("np 0f ae /6", "mfence", "R", move.nop),
  row("np 0f ae /7", "sfence", "R", move.nop),

  row("50+r", "push", "Zv", stack.push, STACK),
  row("68", "push", "Izs", stack.push, STACK),
  row("6a", "push", "Ibs", stack.push, STACK),
  row("ff /6", "push", "Ev", stack.push, STACK),
  row("58+r", "pop", "Zv", stack.pop, STACK),
  row("8f /0", "pop", "Ev", stack.pop, STACK),
  row("c9", "leave", "", stack.leave, STACK),

  row("e0", "loopne", "Jbs", branch.loop(CONDITIONS.indexOf("ne")), STACK),
  row("e1", "loope", "Jbs", branch.loop(CONDITIONS.indexOf("e")), STACK),
  row("e2", "loop", "Jbs", branch.loop(), STACK),
  row("e3", "jrcxz", "Jbs", branch.jrcxz, STACK),
  row("e8", "call", "Jzs", branch.call, STACK),
  row("e9", "jmp", "Jzs", branch.jmp, STACK),
  row("eb", "jmp", "Jbs", branch.jmp, STACK),
  row("ff /2", "call", "Ev", branch.callIndirect, STACK),
  row("ff /4", "jmp", "Ev", branch.jmpIndirect, STACK),
  row("c2", "ret", "Iw", branch.ret, STACK),
  row("c3", "ret", "", branch.ret, STACK),
];
