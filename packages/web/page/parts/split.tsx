import type { Signal } from "@preact/signals";
import type { ComponentChildren } from "preact";

const [LEAST, MOST, STEP] = [15, 85, 3];

interface SplitProps {
  direction: "row" | "column";
  label: string;
  /** The first part's share, in percent. */
  share: Signal<number>;
  /** The second part takes only the room that it needs. */
  isCollapsed?: boolean;
  children: [ComponentChildren, ComponentChildren];
}

export function Split({ direction, label, share, isCollapsed, children: [first, second] }: SplitProps) {
  const isRow = direction === "row";
  const set = (percent: number): void => {
    share.value = Math.max(LEAST, Math.min(percent, MOST));
  };
  const drag = (event: PointerEvent): void => {
    const handle = event.currentTarget as HTMLElement;
    const box = handle.parentElement?.getBoundingClientRect();
    if (!box || !handle.hasPointerCapture(event.pointerId)) return;
    set(100 * (isRow ? (event.clientX - box.left) / box.width : (event.clientY - box.top) / box.height));
  };
  const nudge = ({ key }: KeyboardEvent): void =>
    set(share.value + STEP * ({ ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[key] ?? 0));
  return (
    <div class={`split ${direction}`}>
      <div style={{ flex: `${share.value} 1 0` }}>{first}</div>
      <hr
        hidden={isCollapsed}
        tabIndex={0}
        aria-label={label}
        aria-orientation={isRow ? "vertical" : "horizontal"}
        aria-valuenow={Math.round(share.value)}
        onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
        onPointerMove={drag}
        onKeyDown={nudge}
      />
      <div style={{ flex: isCollapsed ? "none" : `${100 - share.value} 1 0` }}>{second}</div>
    </div>
  );
}
