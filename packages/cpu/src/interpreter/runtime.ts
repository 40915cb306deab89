import type { Access, Address } from "../ir/builder.ts";
import { legacyLinear, longLinear, outsideSegment, probe, type StateReader } from "../ir/segments.ts";
import { REQUEST } from "../mmu/mmu.ts";
import { FS, SS, VECTOR } from "../state/architecture.ts";
import { BUDGET, DATA_TLB, INSPECTED_MODES, MODE, MODE_BIT, NEXT_IP, RIP, SLICE_END } from "../state/layout.ts";
import type { Callee, FunctionBuilder } from "../wasm/function.ts";
import type { ModuleBuilder } from "../wasm/module.ts";
import type { Signature } from "../wasm/routine.ts";
import { i32, i64, op, type Value } from "../wasm/value.ts";
import { RECORD } from "./record.ts";

/** What the interpreter's module calls in TypeScript. One that fails has delivered the fault by the time it returns. */
export interface Host {
  /** `Mmu.locate`: 0 after a fault. */
  locate(high: number, low: number, bytes: number, request: number): number;
  completeWrite(): void;
  raise(vector: number): void;
  /** Runs a helper: 1 after a fault. */
  help(index: number): number;
  /** The block at RIP, which the dispatcher could not find: 0 after a fault. */
  resolve(): number;
  /** A block's heat has run out. */
  heated(block: number): void;
}

const HOST_SIGNATURES: Record<keyof Host, Signature> = {
  locate: { parameters: ["i32", "i32", "i32", "i32"], result: "i32" },
  completeWrite: { parameters: [] },
  raise: { parameters: ["i32"] },
  help: { parameters: ["i32"], result: "i32" },
  resolve: { parameters: [], result: "i32" },
  heated: { parameters: ["i32"] },
};

export type HostCallees = Record<keyof Host, Callee>;

/** The functions that handlers share. */
export interface Runtime {
  readonly host: HostCallees;
  readonly effectiveAddress: Callee;
  /** Take the segment, offset, length and request; give 0 after a fault. */
  readonly locateRead: Callee;
  readonly locateWrite: Callee;
}

export const timeNow = (code: FunctionBuilder): Value =>
  op("f64.sub", code.load("f64", SLICE_END), op("f64.convert_i32_s", code.load("i32", BUDGET)));

export const nextIpOf = (code: FunctionBuilder, record: Value): Value =>
  code.load("i64", RIP).add(code.load("u8", record, RECORD.LENGTH).toI64());

export const addressMaskOf = (code: FunctionBuilder, record: Value): Value =>
  i64(-1).shrU(code.load("u8", record, RECORD.ADDRESS_SHIFT));

export function effectiveAddressOf(code: FunctionBuilder, record: Value): Value {
  code.store("i64", NEXT_IP, 0, nextIpOf(code, record));
  const register = (field: number): Value => code.load("i64", code.load("u8", record, field));
  const index = register(RECORD.INDEX).shl(code.load("u8", record, RECORD.SCALE));
  const displacement = code.load("i32", record, RECORD.DISPLACEMENT).signExtend(32, "i64");
  return register(RECORD.BASE).add(index).add(displacement).and(addressMaskOf(code, record));
}

/** A TLB hit in 64-bit code, without a call. Everything else goes `otherwise`. */
export function locateInline(
  code: FunctionBuilder,
  { segment, offset }: Address,
  bytes: Value,
  access: Access,
  otherwise: () => Value,
): Value {
  const mode = code.load("i32", MODE);
  for (const input of [segment, offset, bytes]) code.pin(input);
  return code.blockWithResult("i32", (found) => {
    code.block((unusual) => {
      code.branchIf(mode.and(MODE_BIT.CODE_64 | INSPECTED_MODES).ne(MODE_BIT.CODE_64), unusual, undefined, "unlikely");
      code.branchIf(segment.geU(FS), unusual, undefined, "unlikely");
      const { misses, pointer } = probe(code, DATA_TLB, mode.and(MODE_BIT.USER).ne(0), offset, bytes, access);
      code.branchIf(misses, unusual, undefined, "unlikely");
      code.branch(found, pointer());
    });
    code.branch(found, otherwise());
  });
}

function writeLocate(code: FunctionBuilder, host: HostCallees, access: Access): void {
  const [segment, offset, bytes, request] = code.parameters;
  const address = { segment, offset };
  const state: StateReader = { get: (field, type) => code.load(type, field) };
  const mode = code.load("i32", MODE);
  const legacy = (): Value => {
    const refuse = (): void => {
      code.call(host.raise, segment.eq(SS).select(VECTOR.SS, VECTOR.GP));
      code.return(i32(0));
    };
    code.when(outsideSegment(state, address, bytes, access), refuse, "unlikely");
    return legacyLinear(state, address);
  };
  const linear = code.choose(mode.and(MODE_BIT.CODE_64), "i64", () => longLinear(state, address), legacy);
  const user = mode.and(MODE_BIT.USER).ne(0);
  const { misses, pointer } = probe(code, DATA_TLB, user, linear, bytes, access);
  const slowly = (): void => {
    const whole = request.or(user.mul(REQUEST.USER)).or(segment.shl(REQUEST.SEGMENT_SHIFT));
    code.return(code.call(host.locate, linear.shrU(32).toI32(), linear.toI32(), bytes, whole));
  };
  code.when(misses.or(mode.and(INSPECTED_MODES)), slowly, "unlikely");
  code.return(pointer());
}

export function defineRuntime(module: ModuleBuilder): Runtime {
  const imports = Object.entries(HOST_SIGNATURES).map(([name, signature]) => [name, module.import(name, signature)]);
  const host = Object.fromEntries(imports) as HostCallees;
  const locate: Signature = { parameters: ["i32", "i64", "i32", "i32"], result: "i32" };
  return {
    host,
    effectiveAddress: module.define("effectiveAddress", { parameters: ["i32"], result: "i64" }, (code) =>
      code.return(effectiveAddressOf(code, code.parameters[0])),
    ),
    locateRead: module.define("locateRead", locate, (code) => writeLocate(code, host, "read")),
    locateWrite: module.define("locateWrite", locate, (code) => writeLocate(code, host, "write")),
  };
}
