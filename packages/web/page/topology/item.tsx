import type { ComponentChildren } from "preact";
import { type Selection, select, selection } from "../selection.ts";
import type { Point } from "./geometry.ts";

interface ItemProps {
  target: Selection;
  label: string;
  look: string;
  /** Of a vertex, which can be dragged. */
  id?: string;
  at?: Point;
  children: ComponentChildren;
}

/** Anything that can be selected. The canvas moves the focus among these. */
export function Item({ target, label, look, id, at, children }: ItemProps) {
  const isSelected = selection.value?.kind === target.kind && selection.value.name === target.name;
  return (
    // biome-ignore lint/a11y/useSemanticElements: SVG has no button.
    <g
      role="button"
      tabindex={-1}
      class={look}
      aria-label={label}
      aria-pressed={isSelected}
      data-vertex={id}
      transform={at && `translate(${at.x} ${at.y})`}
      onClick={() => select(target)}
      onKeyDown={({ key }) => (key === "Enter" || key === " ") && select(target)}
    >
      <title>{label}</title>
      {children}
    </g>
  );
}
