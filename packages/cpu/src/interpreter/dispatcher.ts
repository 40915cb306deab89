import { probe } from "../ir/segments.ts";
import { CS, PAGE_MASK } from "../state/architecture.ts";
import * as at from "../state/layout.ts";
import type { Callee, FunctionBuilder, Label, Variable } from "../wasm/function.ts";
import type { ModuleBuilder } from "../wasm/module.ts";
import type { Signature } from "../wasm/routine.ts";
import { i32, op, type Value } from "../wasm/value.ts";
import { HANDLER_TABLE } from "./handler.ts";
import { RECORD } from "./record.ts";
import { type HostCallees, timeNow } from "./runtime.ts";

const { BLOCK_FIELD: BLOCK, MODE_BIT } = at;

export const REGION_TABLE = 1;
export const HANDLER_SIGNATURE: Signature = { parameters: ["i32"] };
/**
 * A region takes its origin (RIP minus the entry's offset), the budget and the entry's label. It stores RIP, and
 * returns twice the remaining budget, plus 1 if the next instruction must be interpreted.
 */
export const REGION_SIGNATURE: Signature = { parameters: ["i64", "i32", "i32"], result: "i32" };

export const RUN_SIGNATURE: Signature = { parameters: ["i64"] };

/** Keeps well within the host's stack. */
const DEEPEST_NESTING = 100;

const CODE_BASE = at.segmentAddress(CS) + at.SEGMENT_FIELD.BASE;
/** Neighbouring code gets neighbouring buckets, which share the host's cache lines. */
const BUCKET_SHIFT = 3;
const FOLD_SHIFT = BUCKET_SHIFT + Math.log2(at.BLOCK_BUCKET_COUNT);
const FOLD_MULTIPLIER = 0x9e35;

/** The address of a block's hash bucket; `findBlock` computes the same. */
export const bucketOf = (host: number): number =>
  at.BLOCK_BUCKETS +
  (((host >>> BUCKET_SHIFT) + (host >>> FOLD_SHIFT) * FOLD_MULTIPLIER) & (at.BLOCK_BUCKET_COUNT - 1)) * 4;

/** Where the instruction pointer leads, by the instruction TLB. */
class Fetch {
  readonly ip: Value;
  readonly long: Value;
  readonly linear: Value;
  readonly #code: FunctionBuilder;
  readonly #mode: Value;

  constructor(code: FunctionBuilder) {
    const ip = code.load("i64", at.RIP);
    const based = (): Value => ip.add(code.load("i64", CODE_BASE)).toI32().toI64();
    this.#code = code;
    this.#mode = code.load("i32", at.MODE);
    this.ip = ip;
    this.long = code.pin(this.#mode.and(MODE_BIT.CODE_64));
    this.linear = code.choose(this.long, "i64", () => ip, based);
  }

  host(linear: Value, missing: Label): Value {
    const user = this.#mode.and(MODE_BIT.USER).ne(0);
    const { misses, pointer } = probe(this.#code, at.CODE_TLB, user, linear, i32(1), "read");
    this.#code.branchIf(misses, missing, undefined, "unlikely");
    return pointer();
  }

  key(host: Value): Value {
    return this.#mode.toI64().shl(32).or(host.toI64());
  }

  /** The address of its item in the entry cache. */
  get item(): Value {
    const low = this.ip.toI32();
    return low
      .xor(low.shrU(Math.log2(at.ENTRY_CACHE_ITEMS)))
      .and(at.ENTRY_CACHE_ITEMS - 1)
      .shl(at.ENTRY_CACHE_SHIFT);
  }
}

/** Branches to `found` with the block, or falls through. */
function findBlock(code: FunctionBuilder, fetch: Fetch, found: Label): void {
  code.block((missing) => {
    const host = code.pin(fetch.host(fetch.linear, missing));
    const bucket = host
      .shrU(BUCKET_SHIFT)
      .add(host.shrU(FOLD_SHIFT).mul(FOLD_MULTIPLIER))
      .and(at.BLOCK_BUCKET_COUNT - 1)
      .shl(2);
    const candidate = code.variable(code.load("i32", bucket, at.BLOCK_BUCKETS));
    code.loop((again) => {
      const block = candidate.get();
      code.branchIf(block.isZero(), missing, undefined, "unlikely");
      const tryNext = (): void => {
        candidate.set(code.load("i32", block, BLOCK.NEXT));
        code.branch(again);
      };
      code.when(code.load("i64", block, BLOCK.HOST).ne(fetch.key(host)), tryNext, "unlikely");
    });
    const block = candidate.get();
    const secondPage = code.load("i32", block, BLOCK.SECOND_PAGE);
    const checkSecond = (): void =>
      code.branchIf(fetch.host(fetch.linear.or(PAGE_MASK).add(1), missing).ne(secondPage), missing);
    code.when(secondPage, checkSecond, "unlikely");
    code.branchIf(fetch.long, found, block);
    const last = fetch.ip.add(code.load("u16", block, BLOCK.LENGTH).toI64()).sub(1);
    code.branchIf(last.leU(code.load("i64", at.CODE_LIMIT)), found, block);
  });
}

/** Runs the region whose entry is described at `header + base`, and gives 1 if the interpreter must go on. */
function enterRegion(code: FunctionBuilder, ip: Value, header: Value, base: number): Value {
  const region = code.load("u16", header, base + BLOCK.REGION);
  const origin = ip.sub(code.load("i32", header, base + BLOCK.OFFSET).signExtend(32, "i64"));
  const [budget, label] = [code.load("i32", at.BUDGET), code.load("u16", header, base + BLOCK.LABEL)];
  const result = code.callIndirect(REGION_TABLE, REGION_SIGNATURE, region, origin, budget, label);
  code.store("i32", at.BUDGET, 0, result.shrU(1));
  return result.and(1);
}

function interpret(code: FunctionBuilder, block: Value): void {
  const start = code.pin(timeNow(code));
  const records = block.add(at.HEADER_BYTES);
  code.callIndirect(HANDLER_TABLE, HANDLER_SIGNATURE, code.load("u16", records, RECORD.HANDLER), records);
  code.store(
    "f64",
    at.INTERPRETED,
    0,
    op("f64.add", code.load("f64", at.INTERPRETED), op("f64.sub", timeNow(code), start)),
  );
}

/** Runs the block at RIP through its region, and branches to `left`; or through its records, and falls through. */
function runUncached(code: FunctionBuilder, host: HostCallees, mustInterpret: Variable, left: Label): void {
  const fetch = new Fetch(code);
  const forced = mustInterpret.get();
  mustInterpret.set(0);
  const block = code.blockWithResult("i32", (found) => {
    findBlock(code, fetch, found);
    const resolved = code.call(host.resolve);
    code.branchIf(resolved, found, resolved);
    code.branch(left);
  });
  code.when(forced.isZero(), () => {
    code.when(code.load("u16", block, BLOCK.REGION), () => {
      // The entry cache checks one page only.
      code.when(code.load("i32", block, BLOCK.SECOND_PAGE).isZero(), () => {
        code.store("v128", fetch.item, at.ENTRY_CACHE, code.load("v128", block));
        code.store("i32", at.ENTRY_CACHE_USED, 0, 1);
      });
      mustInterpret.set(enterRegion(code, fetch.ip, block, 0));
      code.branch(left);
    });
    const heat = code.load("u16", block, BLOCK.HEAT);
    const heated = (): void => {
      code.call(host.heated, block);
      code.branch(left);
    };
    code.when(heat.isZero(), heated, "unlikely");
    code.store("u16", block, BLOCK.HEAT, heat.sub(1));
  });
  interpret(code, block);
}

/** Takes the return address, and 1 if the first block must be interpreted. Runs until compiled code can go on. */
function writeRunSlowly(code: FunctionBuilder, host: HostCallees): void {
  const [returnAddress, first] = code.parameters;
  const mustInterpret = code.variable(first);
  code.loop((again) => {
    code.when(code.load("i32", at.BUDGET).leS(0), () => code.return(), "unlikely");
    code.block((left) => {
      runUncached(code, host, mustInterpret, left);
      code.branchIf(code.load("i64", at.RIP).ne(returnAddress), again);
    });
    code.branchIf(mustInterpret.get(), again);
  });
}

/**
 * Runs until the budget is spent, or until RIP comes to the parameter. Compiled code makes a guest's call by calling
 * this, so that the guest's return is the host's return: it needs no look-up, and the host predicts it.
 */
function writeRun(code: FunctionBuilder, runSlowly: Callee): void {
  const [returnAddress] = code.parameters;
  const depth = code.load("i32", at.CALL_DEPTH);
  code.when(depth.geU(DEEPEST_NESTING), () => endSlice(code), "unlikely");
  code.store("i32", at.CALL_DEPTH, 0, depth.add(1));
  code.block((done) =>
    code.loop((again) => {
      code.branchIf(code.load("i32", at.BUDGET).leS(0), done, undefined, "unlikely");
      runBlock(code, runSlowly);
      code.branchIf(code.load("i64", at.RIP).ne(returnAddress), again);
    }),
  );
  code.store("i32", at.CALL_DEPTH, 0, depth);
}

/** Calls that never return pile up. Ending the slice unwinds them all. */
function endSlice(code: FunctionBuilder): void {
  code.store("f64", at.SLICE_END, 0, timeNow(code));
  code.store("i32", at.BUDGET, 0, 0);
}

function runBlock(code: FunctionBuilder, runSlowly: Callee): void {
  const fetch = new Fetch(code);
  const mustInterpret = code.variable(i32(0));
  code.block((done) => {
    code.block((missing) => {
      const { item } = fetch;
      const key = fetch.key(fetch.host(fetch.linear, missing));
      code.branchIf(code.load("i64", item, at.ENTRY_CACHE).ne(key), missing, undefined, "unlikely");
      const bailedOut = enterRegion(code, fetch.ip, item, at.ENTRY_CACHE);
      mustInterpret.set(1);
      code.branchIf(bailedOut, missing, undefined, "unlikely");
      code.branch(done);
    });
    code.call(runSlowly, code.parameters[0], mustInterpret.get());
  });
}

/** Defines and exports `run`. */
export function defineDispatcher(module: ModuleBuilder, host: HostCallees): void {
  const runSlowly = module.define("runSlowly", { parameters: ["i64", "i32"] }, (code) => writeRunSlowly(code, host));
  module.define("run", RUN_SIGNATURE, (code) => writeRun(code, runSlowly), true);
}
