import type { Instruction } from "../decode/instruction.ts";
import type { Traits } from "../interpreter/handler.ts";
import { PAGE_SIZE } from "../state/architecture.ts";

/** Guest code as the planner sees it. An offset is a linear address, counted from the start of the seed's page. */
export interface CodeSource {
  readonly mode: number;
  readonly traits: readonly Traits[];
  /** The block at an offset, if the region should include it; otherwise 0. */
  blockAt(offset: number): number;
  instructionsOf(block: number): Instruction[];
  /** Whether a relative branch to this offset gets there without the instruction pointer wrapping. */
  isReachable(offset: number, operandSize: number): boolean;
}

/** In instructions, counted by their weight. */
export interface PlanLimits {
  readonly instructions: number;
  /** The most instructions that a function may bring with it when it is copied into its caller; 0 for none. */
  readonly calleeInstructions: number;
}

/** The chain of calls through which a copy of a function is reached. */
interface Frame {
  readonly nodes: Map<number, Node>;
  readonly caller?: Frame;
  readonly returnOffset: number;
  readonly depth: number;
}

export interface Seed {
  readonly offset: number;
  readonly block: number;
}

export interface Edge {
  readonly offset: number;
  /** Missing if the edge leaves the region. */
  node?: Node;
}

/** Straight-line code. */
export interface Node {
  readonly offset: number;
  readonly block: number;
  readonly frame: Frame;
  instructions: Instruction[];
  /** Where a branch goes, where a call was followed to, or where a return is expected to go. */
  taken?: Edge;
  /** Where it goes otherwise, or where a call that is not followed comes back to. */
  next?: Edge;
  /** Code outside the region comes here: it is the seed, or follows a call or an interpreted instruction. */
  resumed: boolean;
  /** Set by the layout. */
  predecessors: number;
}

const DEEPEST_CALL = 3;

export const pageOf = (offset: number): number => Math.floor(offset / PAGE_SIZE);
export const endOf = (node: Node): number => node.instructions.reduce((end, { length }) => end + length, node.offset);
export const edgesOf = ({ taken, next }: Node): Edge[] => [next, taken].filter((edge) => edge !== undefined);
export const isInlined = (node: Node): boolean => node.frame.depth > 0;

/** Chooses a region's code: what can be reached from the seed, nearest first, through blocks that have run enough. */
class Planner {
  readonly nodes: Node[] = [];
  readonly #source: CodeSource;
  readonly #limits: PlanLimits;
  #instructions = 0;

  constructor(source: CodeSource, limits: PlanLimits, seeds: readonly Seed[], depth = 0) {
    this.#source = source;
    this.#limits = limits;
    const frame: Frame = { nodes: new Map(), returnOffset: 0, depth };
    for (const { offset, block } of seeds) this.#add(frame, offset, block).resumed = true;
    for (let position = 0; position < this.nodes.length; position++) this.#connect(this.nodes[position]);
  }

  get isComplete(): boolean {
    return this.#instructions < this.#limits.instructions;
  }

  #add(frame: Frame, offset: number, block: number): Node {
    const node = {
      offset,
      block,
      frame,
      instructions: this.#source.instructionsOf(block),
      resumed: false,
      predecessors: 0,
    };
    frame.nodes.set(offset, node);
    this.nodes.push(node);
    for (const { form } of node.instructions) this.#instructions += this.#source.traits[form.id].weight;
    return node;
  }

  #edge(frame: Frame, offset: number): Edge {
    const known = frame.nodes.get(offset);
    const block = known || !this.isComplete ? 0 : this.#source.blockAt(offset);
    return { offset, node: block ? this.#add(frame, offset, block) : known };
  }

  #resume(frame: Frame, offset: number): Edge | undefined {
    const edge = frame.depth === 0 ? this.#edge(frame, offset) : undefined;
    if (!edge?.node) return undefined;
    edge.node.resumed = true;
    return edge;
  }

  /** A function is copied in if all of it that runs, with its own callees, is small and returns by itself. */
  #canInline(frame: Frame, offset: number): boolean {
    const { calleeInstructions } = this.#limits;
    const room = this.#limits.instructions - this.#instructions;
    const block = calleeInstructions > 0 && frame.depth < DEEPEST_CALL ? this.#source.blockAt(offset) : 0;
    if (!block) return false;
    const limits = { instructions: Math.min(calleeInstructions, room), calleeInstructions };
    const trial = new Planner(this.#source, limits, [{ offset, block }], frame.depth + 1);
    const leaves = (node: Node): boolean => {
      const flow = this.#flowOf(node);
      return (
        flow === "system" || flow === "indirectCall" || flow === "indirectJump" || (flow === "call" && !node.taken)
      );
    };
    return trial.isComplete && !trial.nodes.some(leaves);
  }

  #flowOf({ instructions }: Node): Traits["flow"] {
    return this.#source.traits[instructions[instructions.length - 1].form.id].flow;
  }

  #connect(node: Node): void {
    const { frame } = node;
    const last = node.instructions[node.instructions.length - 1];
    const flow = this.#flowOf(node);
    const end = endOf(node);
    const target = end + Number(last.immediate);
    const direct =
      (flow === "jump" || flow === "branch" || flow === "call") && this.#source.isReachable(target, last.form.size);
    if (flow === "next" || flow === "branch" || flow === "repeat") node.next = this.#edge(frame, end);
    if (flow === "repeat") node.taken = this.#edge(frame, end - last.length);
    else if (flow === "return" && frame.caller) node.taken = this.#edge(frame.caller, frame.returnOffset);
    else if (direct && flow !== "call") node.taken = this.#edge(frame, target);
    else if (direct && this.#canInline(frame, target)) {
      node.taken = this.#edge({ nodes: new Map(), caller: frame, returnOffset: end, depth: frame.depth + 1 }, target);
    } else if (flow === "call" || flow === "indirectCall") node.next = this.#resume(frame, end);
    else if (flow === "system") this.#resume(frame, end);
  }
}

/** Blocks overlap where a branch leads into the middle of one. The earlier then ends there, and runs into the later. */
function cutAtLeader(node: Node): void {
  let offset = node.offset;
  for (let count = 1; count < node.instructions.length; count++) {
    offset += node.instructions[count - 1].length;
    const leader = node.frame.nodes.get(offset);
    if (!leader) continue;
    node.instructions = node.instructions.slice(0, count);
    node.taken = undefined;
    node.next = { offset, node: leader };
    return;
  }
}

export function planRegion(source: CodeSource, limits: PlanLimits, seeds: readonly Seed[]): Node[] {
  const { nodes } = new Planner(source, limits, seeds);
  nodes.forEach(cutAtLeader);
  // Cutting can orphan the copy of a callee that both halves had followed.
  const reached = new Set(nodes.filter((node) => node.resumed));
  for (const node of reached) for (const edge of edgesOf(node)) if (edge.node) reached.add(edge.node);
  return [...reached];
}
