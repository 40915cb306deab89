import { codeSizeOf } from "../cache/blocks.ts";
import type { Traits } from "../interpreter/handler.ts";
import type { Ending } from "../ir/builder.ts";
import { probe } from "../ir/segments.ts";
import { CS, PAGE_SIZE } from "../state/architecture.ts";
import { BUDGET, CODE_LIMIT, CODE_TLB, LAST_ORIGIN, LAST_REGION, MODE, MODE_BIT, RIP } from "../state/layout.ts";
import type { Callee, FunctionBuilder, Label, Variable } from "../wasm/function.ts";
import { i32, i64, type Value } from "../wasm/value.ts";
import { HeldState } from "./held.ts";
import { InstructionBuilder, type Surroundings } from "./instruction.ts";
import { type Item, isLoop, type Layout, type Loop, type Unit } from "./layout.ts";
import { type Edge, endOf, type Node, pageOf } from "./plan.ts";

export interface RegionFacts {
  readonly slot: number;
  readonly mode: number;
  /** The dispatcher. */
  readonly run: Callee;
  readonly traits: readonly Traits[];
  /** Spend code size on speed. */
  readonly optimised: boolean;
  /** Where a page of the region's code lies. */
  hostOfPage(page: number): number;
}

/** An exit to a known place is described by one constant: the offset, then twice the instructions run, then a flag. */
const EXIT_OFFSET_SHIFT = 16;
/** In instructions. */
const LONGEST_CHAIN = 48;

/** Writes a region as one WebAssembly function, with REGION_SIGNATURE. */
export class RegionEmitter implements Surroundings {
  readonly held: HeldState;
  readonly mode: number;
  readonly origin: Value;
  readonly #code: FunctionBuilder;
  readonly #layout: Layout;
  readonly #facts: RegionFacts;
  readonly #builder: InstructionBuilder;
  readonly #budget: Variable;
  readonly #label: Variable;
  readonly #longestRun: number;
  /** The end of the block before each item, and the start of each open loop. */
  readonly #forward = new Map<Item, Label>();
  readonly #backward = new Map<Loop, Label>();
  /** The exits to a known place, and to where RIP says. */
  #exit!: Label;
  #leave!: Label;
  #unit!: Unit;
  /** Instructions run in the current unit, which `#budget` does not reflect yet. */
  #count = 0;

  constructor(code: FunctionBuilder, layout: Layout, facts: RegionFacts) {
    this.held = new HeldState(code);
    this.mode = facts.mode;
    this.origin = code.parameters[0];
    this.#code = code;
    this.#layout = layout;
    this.#facts = facts;
    this.#longestRun = Math.max(...layout.units.map((unit) => unit.longestRun));
    this.#builder = new InstructionBuilder(code, this);
    this.#budget = code.variable(code.parameters[1]);
    this.#label = code.variable(code.parameters[2]);
  }

  write(): void {
    const code = this.#code;
    const budget = code.parameters[1];
    const decline = (): void => {
      this.#leaveSample();
      code.return(budget.shl(1).or(1));
    };
    code.when(this.#cannotEnter(budget), decline, "unlikely");
    code.block((leave) => {
      this.#leave = leave;
      const exit = code.blockWithResult("i64", (label) => {
        this.#exit = label;
        this.#sequence(this.#layout.items, true);
      });
      code.when(exit.bit(0), () => this.#leaveSample(), "unlikely");
      code.store("i64", RIP, 0, this.origin.add(exit.shrS(EXIT_OFFSET_SHIFT)));
      code.return(this.#budget.get().shl(1).sub(exit.toI32().and(0xfffe)).or(exit.bit(0)));
    });
    code.return(this.#budget.get().shl(1));
  }

  remaining(): Value {
    return this.#budget.get().sub(this.#count);
  }

  bailOutIf(condition: Value, offset: number): void {
    this.#exitIf(condition, offset, true);
  }

  #leaveSample(): void {
    this.#code.store("i32", LAST_REGION, 0, this.#facts.slot);
    this.#code.store("i64", LAST_ORIGIN, 0, this.origin);
  }

  /** The budget must cover the longest run, and outside 64-bit mode all the code must lie within its segment. */
  #cannotEnter(budget: Value): Value {
    const short = budget.ltS(this.#longestRun);
    if (this.mode & MODE_BIT.CODE_64) return short;
    const nodes = this.#layout.units.flatMap((unit) => unit.nodes);
    const first = this.origin.add(Math.min(...nodes.map((node) => node.offset)));
    const last = this.origin.add(Math.max(...nodes.map(endOf)) - 1);
    const outside = first.ltS(0).or(last.gtU(this.#code.load("i64", CODE_LIMIT)));
    return short.or(outside).or(last.geU(2 ** codeSizeOf(this.mode)));
  }

  #sequence(items: readonly Item[], selects: boolean): void {
    const code = this.#code;
    const unitsOf = (item: Item): readonly Unit[] => (isLoop(item) ? item.units : [item]);
    const select = (labels: readonly Label[]): void => {
      items.forEach((item, position) => {
        this.#forward.set(item, labels[position]);
      });
      if (!selects || items.length === 1) return;
      const [head] = items;
      const position = this.#label.get().sub((isLoop(head) ? head.head : head).label);
      const table = items.flatMap((item, index) => unitsOf(item).map(() => labels[index]));
      code.when(position, () => code.branchTable(position, table, labels[0]));
    };
    code.ladder(items.length, select, (position) => {
      const item = items[position];
      if (isLoop(item)) {
        code.loop((again) => {
          this.#backward.set(item, again);
          this.#sequence(item.items, item.selects);
        });
      } else {
        this.held.forget();
        this.#unit = item;
        this.#count = 0;
        this.#node(item.root);
      }
    });
  }

  #node(node: Node): void {
    const lastPage = pageOf(endOf(node) - 1);
    if (lastPage !== pageOf(node.offset)) this.#requirePage(lastPage, node.offset);
    let ending: Ending = { flow: "next" };
    let offset = node.offset;
    for (const instruction of node.instructions) {
      if (this.#facts.traits[instruction.form.id].flow === "system") {
        this.#exitTo(offset, true);
        return;
      }
      ending = this.#builder.write(instruction, offset);
      offset += instruction.length;
      if (++this.#count % LONGEST_CHAIN === 0) this.held.settle();
    }
    this.#end(node, ending);
  }

  #end(node: Node, ending: Ending): void {
    const { taken, next } = node;
    const take = (): void => {
      if (taken) this.#follow(node, taken);
      else if ("target" in ending) this.#exitToComputed(ending.target);
    };
    if ((ending.flow === "call" || ending.flow === "indirectCall") && next) {
      this.#call(ending.target, next);
      return;
    }
    if (ending.flow === "return" && taken) {
      this.#branch(ending.target.ne(this.origin.add(taken.offset)), () => this.#exitToComputed(ending.target), true);
    }
    if (ending.flow === "branch" || ending.flow === "repeat") {
      if (ending.condition.constant === 1) {
        take();
        return;
      }
      const flagsDie = [taken, next].some((edge) => edge?.node && this.#replacesFlags(edge.node));
      this.held.writeBack(flagsDie || this.#facts.optimised ? "registers" : "all");
      this.#branch(ending.condition, take, !taken?.node);
    }
    if (next) this.#follow(node, next);
    else take();
  }

  /** Anything may happen before a call comes back, so all that an entry relies on is checked again. */
  #call(target: Value, { node, offset }: Edge): void {
    const code = this.#code;
    const returnAddress = this.origin.add(offset);
    this.held.writeBack("all");
    this.held.forget();
    code.store("i64", RIP, 0, target);
    code.store("i32", BUDGET, 0, this.remaining());
    code.call(this.#facts.run, returnAddress);
    const budget = code.load("i32", BUDGET);
    this.#budget.set(budget);
    this.#count = 0;
    // The dispatcher comes back anywhere else only when the budget is spent.
    code.branchIf(this.#cannotEnter(budget), this.#leave, undefined, "unlikely");
    code.branchIf(code.load("i32", MODE).ne(this.mode), this.#leave, undefined, "unlikely");
    this.#requirePage(pageOf(offset), offset);
    this.#jump(this.#layout.unitOf.get(node as Node) as Unit);
  }

  /** `body` must not run off its end. */
  #branch(condition: Value, body: () => void, unlikely: boolean): void {
    const count = this.#count;
    this.#code.when(condition, () => this.held.inBranch(body), unlikely ? "unlikely" : undefined);
    this.#count = count;
  }

  #follow(from: Node, { node, offset }: Edge): void {
    if (!node) {
      this.#exitTo(offset, false);
      return;
    }
    const page = pageOf(offset);
    if (page !== pageOf(from.offset)) this.#requirePage(page, offset);
    const unit = this.#layout.unitOf.get(node);
    if (unit) this.#jump(unit);
    else this.#node(node);
  }

  #jump(target: Unit): void {
    const source = this.#unit;
    const backward = target.label <= source.label;
    this.held.writeBack(this.#replacesFlags(target.root) ? "registers" : "all");
    const budget = this.remaining();
    this.#budget.set(budget);
    this.#count = 0;
    if (backward) this.#branch(budget.ltS(target.longestRun), () => this.#exitTo(target.root.offset, true), true);
    const entered = target.loops.filter((loop) => !source.loops.includes(loop));
    const turned = backward ? target.loops.at(-1) : undefined;
    if (turned?.selects || entered.some((loop) => loop.selects)) this.#label.set(target.label);
    this.#code.branch((turned ? this.#backward.get(turned) : this.#forward.get(entered[0] ?? target)) as Label);
  }

  /** Whether the node sets all the flags before anything could show them. */
  #replacesFlags(node: Node): boolean {
    if (pageOf(endOf(node) - 1) !== pageOf(node.offset)) return false;
    const uses = node.instructions.map(({ form }) => this.#facts.traits[form.id].flags);
    return uses.find((use) => use !== "ignores") === "replaces";
  }

  /** Code goes on to another page only if the instruction TLB maps it where it was when the region was compiled. */
  #requirePage(page: number, offset: number): void {
    const builder = this.#builder;
    const linear = builder.linear({ segment: i32(CS), offset: this.origin.add(page * PAGE_SIZE) });
    const { misses, pointer } = probe(this.#code, CODE_TLB, builder.inMode(MODE_BIT.USER), linear, i32(1), "read");
    this.#exitIf(misses.or(pointer().ne(this.#facts.hostOfPage(page))), offset, false);
  }

  #exitCode(offset: number, interpret: boolean): Value {
    return i64(offset * (1 << EXIT_OFFSET_SHIFT) + 2 * this.#count + (interpret ? 1 : 0));
  }

  #exitIf(condition: Value, offset: number, interpret: boolean): void {
    this.held.writeBack(this.#facts.optimised ? "registers" : "all");
    if (this.held.hasDirtyFlags) this.#branch(condition, () => this.#exitTo(offset, interpret), true);
    else this.#code.branchIf(condition, this.#exit, this.#exitCode(offset, interpret), "unlikely");
  }

  #exitTo(offset: number, interpret: boolean): void {
    this.held.writeBack("all");
    this.#code.branch(this.#exit, this.#exitCode(offset, interpret));
  }

  #exitToComputed(target: Value): void {
    this.held.writeBack("all");
    this.#code.store("i64", RIP, 0, target);
    this.#code.return(this.remaining().shl(1));
  }
}
