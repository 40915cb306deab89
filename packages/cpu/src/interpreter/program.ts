import { FORMS, type Form } from "../decode/forms.ts";

import { ALL_FLAGS } from "../ir/flag-record.ts";
import { FIXED_PAGES, FLAG_LEFT, FLAG_RECIPE, FLAG_RIGHT } from "../state/layout.ts";
import { tuneEngine } from "../wasm/engine.ts";
import { IMPORTS, ModuleBuilder } from "../wasm/module.ts";
import { ROUTINES } from "../wasm/routine.ts";
import { defineDispatcher, HANDLER_SIGNATURE } from "./dispatcher.ts";
import { type BoundHelper, HandlerBuilder, isCommon, type Traits } from "./handler.ts";
import { type ProgramImage, prebuiltImage } from "./prebuilt.ts";
import { defineRuntime, type Host } from "./runtime.ts";

export const REGION_SLOTS = 1 << 14;
const PLAIN_HANDLER_BYTES = 250;
const COMMON_HANDLER_BYTES = 550;

/** The interpreter's code. It is immutable, so all processors share it. */
export interface Program {
  readonly module: WebAssembly.Module;
  /** By form. */
  readonly traits: readonly Traits[];
  helper(index: number): BoundHelper;
}

export interface Interpreter {
  /** Returns once the budget is spent, or RIP comes to the given address. */
  run(returnAddress: bigint): void;
  arithmeticFlags(): number;
  readonly regions: WebAssembly.Table;
  /** What a module of regions imports: the memory and the routines. */
  readonly linkage: WebAssembly.Imports;
}

export function writeImage(): ProgramImage {
  const module = new ModuleBuilder(FIXED_PAGES);
  const runtime = defineRuntime(module);
  for (const routine of ROUTINES) module.defineRoutine(routine);
  const helpers: BoundHelper[] = [];
  const helperSites: [number, number][] = [];
  const traits: Traits[] = [];
  const handlers = FORMS.map((form) => {
    let calls = 0;
    const indexOf = (helper: BoundHelper): number => {
      const known = helpers.findIndex(({ run, inputs }) => run === helper.run && inputs === helper.inputs);
      const call = calls++;
      if (known >= 0) return known;
      helperSites.push([form.id, call]);
      return helpers.push(helper) - 1;
    };
    const before = module.codeBytes;
    let shown!: Omit<Traits, "weight">;
    const handler = module.define(form.row.mnemonic, HANDLER_SIGNATURE, (code) => {
      shown = new HandlerBuilder(code, runtime, indexOf).write(form);
    });
    traits.push({
      ...shown,
      weight: Math.ceil((module.codeBytes - before) / (isCommon(form) ? COMMON_HANDLER_BYTES : PLAIN_HANDLER_BYTES)),
    });
    return handler;
  });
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
  return { bytes: module.finish(), traits, helperSites };
}

/** Functions cannot be stored with the image, so a form's handler is written again to see what it calls. */
function helpersOf(form: Form): BoundHelper[] {
  const called: BoundHelper[] = [];
  const module = new ModuleBuilder(FIXED_PAGES);
  const runtime = defineRuntime(module);
  module.define("", HANDLER_SIGNATURE, (code) =>
    new HandlerBuilder(code, runtime, (helper) => called.push(helper)).write(form),
  );
  return called;
}

function loadProgram(): Program {
  const { bytes, traits, helperSites } = prebuiltImage() ?? writeImage();
  const helpers: (BoundHelper | undefined)[] = helperSites.map(() => undefined);
  tuneEngine();
  return {
    module: new WebAssembly.Module(bytes),
    traits,
    helper(index) {
      helpers[index] ??= helpersOf(FORMS[helperSites[index][0]])[helperSites[index][1]];
      return helpers[index];
    },
  };
}

let shared: Program | undefined;

export function interpreterProgram(): Program {
  shared ??= loadProgram();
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
