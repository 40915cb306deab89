import { probe } from "../ir/segments.ts";
import { CS, PAGE_MASK } from "../state/architecture.ts";
import * as at from "../state/layout.ts";
import type { FunctionBuilder, Label } from "../wasm/function.ts";
import type { Signature } from "../wasm/routine.ts";
import { i32, op, type Value } from "../wasm/value.ts";
import { HANDLER_TABLE } from "./handler.ts";
import { RECORD } from "./record.ts";
import type { HostCallees } from "./runtime.ts";

const { BLOCK_FIELD: BLOCK, MODE_BIT } = at;

export const REGION_TABLE = 1;
export const HANDLER_SIGNATURE: Signature = { parameters: ["i32"] };
/**
 * A region takes its origin (RIP minus the entry's offset), the budget and the entry's label. It stores RIP, and
 * returns twice the remaining budget, plus 1 if the next instruction must be interpreted.
 */
export const REGION_SIGNATURE: Signature = { parameters: ["i64", "i32", "i32"], result: "i32" };

const BUCKET_MULTIPLIER = 0x9e3779b1 | 0;
const BUCKET_SHIFT = 32 - Math.log2(at.BLOCK_BUCKET_COUNT);

/** The address of a block's hash bucket; `findBlock` computes the same. */
export const bucketOf = (host: number): number =>
  at.BLOCK_BUCKETS + (Math.imul(host, BUCKET_MULTIPLIER) >>> BUCKET_SHIFT) * 4;

/** Branches to `found` with the block at `ip`, or falls through. */
function findBlock(code: FunctionBuilder, ip: Value, found: Label): void {
  code.block((missing) => {
    const mode = code.load("i32", at.MODE);
    const long = code.pin(mode.and(MODE_BIT.CODE_64));
    const based = (): Value =>
      ip
        .add(code.load("i64", at.segmentAddress(CS) + at.SEGMENT_FIELD.BASE))
        .toI32()
        .toI64();
    const linear = code.choose(long, "i64", () => ip, based);
    const fetch = (address: Value): Value => {
      const { misses, pointer } = probe(code, at.CODE_TLB, mode.and(MODE_BIT.USER).ne(0), address, i32(1), "read");
      code.branchIf(misses, missing, undefined, "unlikely");
      return pointer();
    };
    const host = code.pin(fetch(linear));
    const key = code.pin(mode.toI64().shl(32).or(host.toI64()));
    const bucket = host.mul(BUCKET_MULTIPLIER).shrU(BUCKET_SHIFT).shl(2);
    const candidate = code.variable(code.load("i32", bucket, at.BLOCK_BUCKETS));
    code.loop((again) => {
      const block = candidate.get();
      code.branchIf(block.isZero(), missing, undefined, "unlikely");
      code.when(
        code.load("i64", block, BLOCK.HOST).ne(key),
        () => {
          candidate.set(code.load("i32", block, BLOCK.NEXT));
          code.branch(again);
        },
        "unlikely",
      );
    });
    const block = candidate.get();
    const secondPage = code.load("i32", block, BLOCK.SECOND_PAGE);
    code.when(secondPage, () => code.branchIf(fetch(linear.or(PAGE_MASK).add(1)).ne(secondPage), missing), "unlikely");
    code.branchIf(long, found, block);
    const last = ip.add(code.load("u16", block, BLOCK.LENGTH).toI64()).sub(1);
    code.branchIf(last.leU(code.load("i64", at.CODE_LIMIT)), found, block);
  });
}

function interpret(code: FunctionBuilder, block: Value): void {
  const now = (): Value =>
    op("f64.sub", code.load("f64", at.SLICE_END), op("f64.convert_i32_s", code.load("i32", at.BUDGET)));
  const start = code.pin(now());
  const records = code.load("i32", block, BLOCK.RECORDS);
  code.callIndirect(HANDLER_TABLE, HANDLER_SIGNATURE, code.load("u16", records, RECORD.HANDLER), records);
  code.store("f64", at.INTERPRETED, 0, op("f64.add", code.load("f64", at.INTERPRETED), op("f64.sub", now(), start)));
}

/** Runs blocks, each through its region or else its records, until the budget is spent. */
export function writeDispatcher(code: FunctionBuilder, host: HostCallees): void {
  const mustInterpret = code.variable(i32(0));
  code.loop((again) => {
    code.when(code.load("i32", at.BUDGET).leS(0), () => code.return(), "unlikely");
    const ip = code.load("i64", at.RIP);
    const block = code.blockWithResult("i32", (found) => {
      findBlock(code, ip, found);
      const resolved = code.call(host.resolve);
      code.branchIf(resolved, found, resolved);
      code.branch(again);
    });
    code.when(mustInterpret.get().isZero(), () => {
      const region = code.load("u16", block, BLOCK.REGION);
      code.when(region, () => {
        code.store("i32", at.LAST_ENTERED, 0, block);
        const origin = ip.sub(code.load("i32", block, BLOCK.OFFSET).signExtend(32, "i64"));
        const [budget, label] = [code.load("i32", at.BUDGET), code.load("u16", block, BLOCK.LABEL)];
        const result = code.callIndirect(REGION_TABLE, REGION_SIGNATURE, region, origin, budget, label);
        code.store("i32", at.BUDGET, 0, result.shrU(1));
        mustInterpret.set(result.and(1));
        code.branch(again);
      });
      const heat = code.load("u16", block, BLOCK.HEAT);
      const heated = (): void => {
        code.call(host.heated, block);
        code.branch(again);
      };
      code.when(heat.isZero(), heated, "unlikely");
      code.store("u16", block, BLOCK.HEAT, heat.sub(1));
    });
    mustInterpret.set(0);
    interpret(code, block);
    code.branch(again);
  });
}
