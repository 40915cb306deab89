import { edgesOf, isInlined, type Node } from "./plan.ts";

/**
 * Arranges a region's graph as WebAssembly's nested blocks and loops.
 *
 * A unit is a tree of nodes: a root, and the nodes that only it leads to. Values stay in locals throughout a unit.
 */
export interface Unit {
  readonly root: Node;
  readonly nodes: readonly Node[];
  successors: Unit[];
  /** Its position in the function, by which entries and jumps into loops select it. */
  label: number;
  /** The dispatcher may enter here. */
  isEntry: boolean;
  /** The loops around it, outermost first. */
  loops: readonly Loop[];
  /** The most instructions that can run from here before a backward jump or an exit. */
  longestRun: number;
}

export interface Loop {
  readonly head: Unit;
  readonly units: readonly Unit[];
  items: readonly Item[];
  /** Some jump or entry lands inside it, so its head first selects by label. */
  selects: boolean;
}

export type Item = Unit | Loop;

export interface Layout {
  readonly items: readonly Item[];
  /** By label. */
  readonly units: readonly Unit[];
  readonly unitOf: ReadonlyMap<Node, Unit>;
}

/** Writing a unit recurses through it. */
const DEEPEST_TREE = 32;

export const isLoop = (item: Item): item is Loop => "head" in item;

function makeUnits(nodes: readonly Node[]): Map<Node, Unit> {
  for (const node of nodes) for (const edge of edgesOf(node)) if (edge.node) edge.node.predecessors++;
  const roots = nodes.filter((node) => node.resumed || node.predecessors !== 1);
  const depths = new Map(roots.map((root) => [root, 0]));
  for (const [node, depth] of depths) {
    for (const { node: next } of edgesOf(node)) {
      if (!next || depths.has(next)) continue;
      depths.set(next, (depth + 1) % DEEPEST_TREE);
      if (depths.get(next) === 0) roots.push(next);
    }
  }
  const unitOf = new Map<Node, Unit>();
  const members = roots.map((root) => {
    const own = [root];
    unitOf.set(root, { root, nodes: own, successors: [], label: 0, isEntry: root.resumed, loops: [], longestRun: 0 });
    return own;
  });
  for (const own of members) {
    const unit = unitOf.get(own[0]) as Unit;
    for (let position = 0; position < own.length; position++) {
      for (const { node } of edgesOf(own[position])) {
        const successor = node && unitOf.get(node);
        if (successor) unit.successors.push(successor);
        else if (node) own.push(node);
      }
    }
  }
  return unitOf;
}

/** Tarjan's strongly connected components, in topological order, each starting with the unit that was reached first. */
function components(units: readonly Unit[], follows: (unit: Unit) => boolean): Unit[][] {
  const found: Unit[][] = [];
  const stack: Unit[] = [];
  const order = new Map<Unit, number>();
  const visit = (unit: Unit): number => {
    const [number, depth] = [order.size, stack.length];
    let lowest = number;
    order.set(unit, number);
    stack.push(unit);
    for (const successor of unit.successors) {
      if (follows(successor)) lowest = Math.min(lowest, order.get(successor) ?? visit(successor));
    }
    if (lowest < number) return lowest;
    const component = stack.splice(depth);
    for (const member of component) order.set(member, Number.POSITIVE_INFINITY);
    found.push(component);
    return Number.POSITIVE_INFINITY;
  };
  for (const unit of units) if (!order.has(unit)) visit(unit);
  return found.reverse();
}

function arrange(units: readonly Unit[], around: readonly Loop[], ordered: Unit[]): Item[] {
  const inside = new Set(units);
  const follows = (unit: Unit): boolean => inside.has(unit) && unit !== around.at(-1)?.head;
  return components(units, follows).map((component) => {
    const [head] = component;
    if (component.length === 1 && !(follows(head) && head.successors.includes(head))) {
      head.label = ordered.push(head) - 1;
      head.loops = around;
      return head;
    }
    const loop: Loop = { head, units: component, items: [], selects: false };
    loop.items = arrange(component, [...around, loop], ordered);
    return loop;
  });
}

function longestRun(node: Node, from: Unit, unitOf: ReadonlyMap<Node, Unit>): number {
  const onward = edgesOf(node).map(({ node: next }) => {
    const unit = next && unitOf.get(next);
    if (unit) return unit.label > from.label ? unit.longestRun : 0;
    return next ? longestRun(next, from, unitOf) : 0;
  });
  return node.instructions.length + Math.max(0, ...onward);
}

export function layOut(nodes: readonly Node[]): Layout {
  const unitOf = makeUnits(nodes);
  const units: Unit[] = [];
  const items = arrange([...unitOf.values()], [], units);
  for (const unit of units) {
    // An entry inside a loop costs a test on every turn, which an innermost loop should not pay.
    const loop = unit.loops.at(-1);
    const inTightLoop = loop !== undefined && loop.head !== unit && !loop.items.some(isLoop);
    if (!inTightLoop && !isInlined(unit.root)) unit.isEntry = true;
  }
  const arrive = (target: Unit, from?: Unit): void => {
    for (const loop of target.loops) if (loop.head !== target && !from?.loops.includes(loop)) loop.selects = true;
  };
  for (const unit of units.toReversed()) {
    if (unit.isEntry) arrive(unit);
    for (const successor of unit.successors) arrive(successor, unit);
    unit.longestRun = longestRun(unit.root, unit, unitOf);
  }
  return { items, units, unitOf };
}
