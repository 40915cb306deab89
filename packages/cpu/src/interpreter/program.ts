import { FORMS } from "../decode/forms.ts";
import type { Helper } from "../ir/builder.ts";
import { ALL_FLAGS } from "../ir/flag-record.ts";
import { FIXED_PAGES, FLAG_LEFT, FLAG_RECIPE, FLAG_RIGHT } from "../state/layout.ts";
import { tuneEngine } from "../wasm/engine.ts";
import { IMPORTS, ModuleBuilder } from "../wasm/module.ts";
import { ROUTINES } from "../wasm/routine.ts";
import { defineDispatcher, HANDLER_SIGNATURE } from "./dispatcher.ts";
import { HandlerBuilder, type Traits } from "./handler.ts";
import { defineRuntime, type Host } from "./runtime.ts";

export const REGION_SLOTS = 1 << 14;

/** The interpreter's module, with what was learnt while writing it. It is immutable, so all processors share it. */
export interface Program {
  readonly module: WebAssembly.Module;
  readonly helpers: readonly Helper[];
  /** By form. */
  readonly traits: readonly Traits[];
}

export interface Interpreter {
  /** Returns once the budget is spent, or RIP comes to the given address. */
  run(returnAddress: bigint): void;
  arithmeticFlags(): number;
  readonly regions: WebAssembly.Table;
  /** What a module of regions imports: the memory and the routines. */
  readonly linkage: WebAssembly.Imports;
}

function writeProgram(): Program {
  const module = new ModuleBuilder(FIXED_PAGES);
  const runtime = defineRuntime(module);
  for (const routine of ROUTINES) module.defineRoutine(routine);
  const helpers: Helper[] = [];
  const traits: Traits[] = [];
  const handlers = FORMS.map((form) =>
    module.define(form.row.mnemonic, HANDLER_SIGNATURE, (code) => {
      traits.push(new HandlerBuilder(code, runtime, helpers).write(form));
    }),
  );
  handlers.push(module.define("endOfBlock", HANDLER_SIGNATURE, (code) => code.return()));
  module.defineTable("handlers", handlers.length, handlers);
  module.defineTable("regions", REGION_SLOTS);
  defineDispatcher(module, runtime.host);
  module.define(
    "arithmeticFlags",
    { parameters: [], result: "i32" },
    (code) => {
      const record = [code.load("i32", FLAG_RECIPE), code.load("i64", FLAG_LEFT), code.load("i64", FLAG_RIGHT)];
      code.return(ALL_FLAGS.call(...record));
    },
    true,
  );
  tuneEngine();
  return { module: new WebAssembly.Module(module.finish()), helpers, traits };
}

let shared: Program | undefined;

export function interpreterProgram(): Program {
  shared ??= writeProgram();
  return shared;
}

export function instantiateInterpreter(memory: WebAssembly.Memory, host: Host): Interpreter {
  const { exports } = new WebAssembly.Instance(interpreterProgram().module, { [IMPORTS]: { memory, ...host } });
  return {
    run: exports.run as Interpreter["run"],
    arithmeticFlags: exports.arithmeticFlags as () => number,
    regions: exports.regions as WebAssembly.Table,
    linkage: { [IMPORTS]: { memory, ...exports } },
  };
}
