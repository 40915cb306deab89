import type { Builder } from "../ir/builder.ts";
import type { Label } from "../wasm/function.ts";
import { i32, type Value } from "../wasm/value.ts";

/** A condition, or several that must all hold. */
export type Doubt = Value | readonly Value[];

/** Runs `body`, out of line, if any doubt holds. Each condition is a branch of its own: that beats combining them. */
export function rarely(ir: Builder, doubts: readonly Doubt[], body: () => void): void {
  const { code } = ir;
  const branchIfAll = ([first, ...rest]: readonly Value[], label: Label): void => {
    if (rest.length === 0) code.branchIf(first, label, undefined, "unlikely");
    else code.when(first, () => branchIfAll(rest, label), "unlikely");
  };
  ir.when(i32(1), () =>
    code.block((done) => {
      code.block((doubtful) => {
        for (const doubt of doubts) branchIfAll([doubt].flat(), doubtful);
        code.branch(done);
      });
      body();
    }),
  );
}
