import { type Callee, FunctionBuilder, type Linker } from "./function.ts";
import { TYPE_CODES } from "./opcodes.ts";
import type { Routine, Signature } from "./routine.ts";
import type { FunctionBody } from "./stream.ts";
import { Writer } from "./writer.ts";

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTION = { custom: 0, type: 1, import: 2, function: 3, table: 4, export: 7, element: 9, code: 10 };
const EXTERNAL = { function: 0, table: 1, memory: 2 };
const FUNCTION_TYPE = 0x60;
const FUNCTION_REFERENCE = 0x70;
const FUNCTION_NAMES = 1;

const SLOTS_PER_LINE = 12;
const LINES_PER_PAGE = 64;
const LINE_STEP = 7;
/** Its length, no locals, `unreachable`, `end`. */
const UNUSED_FUNCTION = [3, 0, 0x00, 0x0b];
const UNUSED_FUNCTIONS = Buffer.alloc(
  SLOTS_PER_LINE * LINES_PER_PAGE * UNUSED_FUNCTION.length,
  Buffer.from(UNUSED_FUNCTION),
);

/** The namespace of every import. */
export const IMPORTS = "host";

interface Definition {
  readonly name: string;
  readonly type: number;
  readonly body: FunctionBody;
}

/**
 * Assembles a module that imports its memory. A routine that is not defined in it becomes an import. Imports come
 * first in the index space, so a module whose own functions call each other must declare its imports first.
 */
export class ModuleBuilder implements Linker {
  readonly #memoryPages: number;
  readonly #padding: number;
  readonly #types: Signature[] = [];
  readonly #imports: { name: string; type: number }[] = [];
  readonly #definitions: Definition[] = [];
  readonly #routines = new Map<Routine, number>();
  readonly #exports: { name: string; kind: number; position: number }[] = [];
  readonly #tables: { size: number; contents: readonly number[] }[] = [];
  codeBytes = 0;

  /**
   * The engine drops the bounds check of fixed addresses within the first `memoryPages`.
   *
   * It enters a function through a table of jumps at the start of the module's first page. Those of many modules
   * would compete for a few sets of the host's instruction cache, which makes a call five times dearer. Modules with
   * consecutive values of `stagger` start with different numbers of unused functions, and so spread over the page.
   */
  constructor(memoryPages: number, stagger = 0) {
    this.#padding = (stagger * SLOTS_PER_LINE * LINE_STEP) % (SLOTS_PER_LINE * LINES_PER_PAGE);
    this.#memoryPages = memoryPages;
  }

  typeIndex(signature: Signature): number {
    const same = (other: Signature): boolean =>
      other === signature ||
      (other.result === signature.result && other.parameters.join() === signature.parameters.join());
    const index = this.#types.findIndex(same);
    return index >= 0 ? index : this.#types.push(signature) - 1;
  }

  routineIndex(routine: Routine): number {
    const index = this.#routines.get(routine) ?? this.import(routine.name, routine).index;
    this.#routines.set(routine, index);
    return index;
  }

  import(name: string, signature: Signature): Callee {
    const known = this.#imports.findIndex((other) => other.name === name);
    const index = known >= 0 ? known : this.#imports.push({ name, type: this.typeIndex(signature) }) - 1;
    return { parameters: signature.parameters, result: signature.result, index };
  }

  define(name: string, signature: Signature, write: (code: FunctionBuilder) => void, exported = false): Callee {
    const code = new FunctionBuilder(this, signature);
    write(code);
    const body = code.finish();
    const position = this.#definitions.push({ name, type: this.typeIndex(signature), body }) - 1;
    if (exported) this.#exports.push({ name, kind: EXTERNAL.function, position });
    this.codeBytes += body.bytes.length;
    return {
      parameters: signature.parameters,
      result: signature.result,
      index: this.#imports.length + this.#padding + position,
    };
  }

  /** Defines and exports a routine. The routines that it calls must be defined already. */
  defineRoutine(routine: Routine): void {
    const write = (code: FunctionBuilder): void => code.return(routine.body(code, ...code.parameters));
    this.#routines.set(routine, this.define(routine.name, routine, write, true).index);
  }

  /** Tables are numbered in the order of their definition. */
  defineTable(name: string, size: number, contents: readonly Callee[] = []): void {
    const position = this.#tables.push({ size, contents: contents.map((callee) => callee.index) }) - 1;
    this.#exports.push({ name, kind: EXTERNAL.table, position });
  }

  finish(): Uint8Array<ArrayBuffer> {
    const module = new Writer(this.codeBytes + 1024).raw(HEADER);
    const section = (id: number, write: (body: Writer) => void): void => {
      const body = new Writer();
      write(body);
      module.byte(id).sized(body.finish());
    };
    const padding = this.#padding;
    const first = this.#imports.length + padding;
    section(SECTION.type, (out) =>
      out.list(this.#types, ({ parameters, result }) => {
        out.byte(FUNCTION_TYPE).sized(parameters.map((type) => TYPE_CODES[type]));
        out.sized(result ? [TYPE_CODES[result]] : []);
      }),
    );
    section(SECTION.import, (out) => {
      out.unsigned(this.#imports.length + 1);
      out.name(IMPORTS).name("memory").byte(EXTERNAL.memory).byte(0).unsigned(this.#memoryPages);
      for (const { name, type } of this.#imports) out.name(IMPORTS).name(name).byte(EXTERNAL.function).unsigned(type);
    });
    section(SECTION.function, (out) => {
      out.unsigned(padding + this.#definitions.length).raw(new Uint8Array(padding));
      for (const { type } of this.#definitions) out.unsigned(type);
    });
    section(SECTION.table, (out) =>
      out.list(this.#tables, ({ size }) => out.byte(FUNCTION_REFERENCE).byte(1).unsigned(size).unsigned(size)),
    );
    section(SECTION.export, (out) =>
      out.list(this.#exports, ({ name, kind, position }) => {
        out.name(name).byte(kind);
        out.unsigned(kind === EXTERNAL.function ? first + position : position);
      }),
    );
    section(SECTION.element, (out) =>
      out.list(this.#tables, ({ contents }, table) => {
        // An active segment with an explicit table, at offset `i32.const 0`.
        out.raw([2, table, 0x41, 0, 0x0b, 0]).list(contents, (index) => out.unsigned(index));
      }),
    );
    section(SECTION.custom, (out) =>
      out.name("metadata.code.branch_hint").list(this.#definitions, ({ body }, position) => {
        out.unsigned(first + position).list(body.unlikely, (offset) => out.unsigned(offset).byte(1).byte(0));
      }),
    );
    section(SECTION.code, (out) => {
      out
        .unsigned(padding + this.#definitions.length)
        .raw(UNUSED_FUNCTIONS.subarray(0, padding * UNUSED_FUNCTION.length));
      for (const { body } of this.#definitions) out.sized(body.bytes);
    });
    section(SECTION.custom, (out) => {
      const names = new Writer();
      names.list(this.#definitions, ({ name }, position) => names.unsigned(first + position).name(name));
      out.name("name").byte(FUNCTION_NAMES).sized(names.finish());
    });
    return module.finish();
  }
}
