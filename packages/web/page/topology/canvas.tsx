import type { ComponentChildren } from "preact";
import { useRef, useState } from "preact/hooks";
import { Button } from "../parts/button.tsx";
import type { Size } from "../parts/size.ts";
import { select } from "../selection.ts";
import type { Box, Point } from "./geometry.ts";

/** It keeps the drawing clear of the zoom buttons. */
export const MARGIN = 34;
const [SMALLEST, LARGEST, LARGEST_FITTED] = [0.05, 4, 1.2];
const ZOOM_STEP = 1.25;
/** A pointer that moves less has clicked. */
const DRAG_PIXELS = 4;
const ARROWS: Record<string, Point> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

/** The point of the drawing that is in the middle. */
type View = Point & { scale: number };

interface CanvasProps {
  size: Size;
  bounds: Box;
  /** Draws it all, for this scale. */
  children(scale: number): ComponentChildren;
  onMove(vertex: string, by: Point): void;
  onArrange(): void;
}

function centreOf(item: Element): Point {
  const { x, y, width, height } = (item.querySelector("rect, .knob") ?? item).getBoundingClientRect();
  return { x: x + width / 2, y: y + height / 2 };
}

/** The nearest item that lies that way. Straying from the line counts double. */
function neighbour(canvas: Element, from: Element, way: Point): SVGElement | undefined {
  const items = [...canvas.querySelectorAll<SVGElement>("[role=button]")];
  if (from === canvas)
    return items.find((item) => item.ariaPressed === "true") ?? items.find((item) => item.dataset.vertex);
  const origin = centreOf(from);
  const costs = items.map(centreOf).map(({ x, y }) => {
    const [ahead, aside] = [
      (x - origin.x) * way.x + (y - origin.y) * way.y,
      (x - origin.x) * way.y + (y - origin.y) * way.x,
    ];
    return ahead > 1 ? ahead + 2 * Math.abs(aside) : Infinity;
  });
  const least = Math.min(...costs);
  return least === Infinity ? undefined : items[costs.indexOf(least)];
}

/** Pans, zooms and drags. Until the user does, the whole drawing fits. */
export function Canvas({ size, bounds, children, onMove, onArrange }: CanvasProps) {
  const [chosen, choose] = useState<View | undefined>(undefined);
  const drag = useRef<(Point & { vertex?: string; hasMoved: boolean }) | undefined>(undefined);
  const fitting = Math.min((size.width - 2 * MARGIN) / bounds.width, (size.height - 2 * MARGIN) / bounds.height);
  const view = chosen ?? { x: bounds.x, y: bounds.y, scale: Math.max(SMALLEST, Math.min(fitting, LARGEST_FITTED)) };
  /** `fixed` is in pixels from the middle. */
  const zoom = (factor: number, fixed: Point = { x: 0, y: 0 }): void => {
    const scale = Math.max(SMALLEST, Math.min(view.scale * factor, LARGEST));
    const shift = 1 / view.scale - 1 / scale;
    choose({ x: view.x + fixed.x * shift, y: view.y + fixed.y * shift, scale });
  };
  const fromMiddle = (canvas: Element, { x, y }: Point): Point => {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: x - left - size.width / 2, y: y - top - size.height / 2 };
  };
  const press = ({ x, y, target }: PointerEvent): void => {
    const vertex = (target as Element).closest<SVGElement>("[data-vertex]")?.dataset.vertex;
    drag.current = { x, y, vertex, hasMoved: false };
  };
  const move = ({ x, y, buttons, pointerId, currentTarget }: PointerEvent): void => {
    const last = drag.current;
    if (!last || buttons !== 1 || (!last.hasMoved && Math.hypot(x - last.x, y - last.y) < DRAG_PIXELS)) return;
    (currentTarget as Element).setPointerCapture(pointerId);
    drag.current = { ...last, x, y, hasMoved: true };
    const by = { x: (x - last.x) / view.scale, y: (y - last.y) / view.scale };
    if (last.vertex) onMove(last.vertex, by);
    choose((now = view) => (last.vertex ? now : { ...now, x: now.x - by.x, y: now.y - by.y }));
  };
  const key = (event: KeyboardEvent): void => {
    const canvas = event.currentTarget as Element;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") select();
    if (event.key === "+" || event.key === "-") zoom(event.key === "+" ? ZOOM_STEP : 1 / ZOOM_STEP);
    const next = ARROWS[event.key] && neighbour(canvas, event.target as Element, ARROWS[event.key]);
    if (!next) return;
    event.preventDefault();
    next.focus({ preventScroll: true });
    const { x, y } = fromMiddle(canvas, centreOf(next));
    const isOutside = Math.abs(x) > size.width / 2 || Math.abs(y) > size.height / 2;
    if (isOutside) choose({ ...view, x: view.x + x / view.scale, y: view.y + y / view.scale });
  };
  const arrange = (): void => {
    onArrange();
    choose(undefined);
  };
  return (
    <>
      <svg
        role="application"
        aria-label="Topology. The arrow keys move, and Enter selects."
        tabindex={0}
        onPointerDown={press}
        onPointerMove={move}
        onClick={({ target, currentTarget }) => target === currentTarget && !drag.current?.hasMoved && select()}
        onKeyDown={key}
        onWheel={(event) => {
          event.preventDefault();
          zoom(Math.exp(-event.deltaY / 600), fromMiddle(event.currentTarget, event));
        }}
      >
        <g
          transform={`translate(${size.width / 2} ${size.height / 2}) scale(${view.scale}) translate(${-view.x} ${-view.y})`}
        >
          {children(view.scale)}
        </g>
      </svg>
      <div class="zoom">
        <Button icon="plus" title="Zoom in" onClick={() => zoom(ZOOM_STEP)} />
        <Button icon="minus" title="Zoom out" onClick={() => zoom(1 / ZOOM_STEP)} />
        <Button icon="fit" title="Fit" onClick={() => choose(undefined)} />
        <Button icon="reset" title="Lay out again" onClick={arrange} />
      </div>
    </>
  );
}
