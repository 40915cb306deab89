/** About how wide a character of a name is drawn. */
export const NAME_CHARACTER = 7.8;

export interface Point {
  x: number;
  y: number;
}

/** Around its centre. */
export interface Box extends Point {
  width: number;
  height: number;
}

export interface Place extends Box {
  /** For a machine in a crowd: how far to its right the trunk runs that joins it to its domain. */
  trunk?: number;
}

export function boundsOf(boxes: Iterable<Box>): Box {
  const all = [...boxes];
  const extent = (centre: "x" | "y", size: "width" | "height"): [number, number] => {
    const low = Math.min(...all.map((box) => box[centre] - box[size] / 2));
    const high = Math.max(...all.map((box) => box[centre] + box[size] / 2));
    return [(low + high) / 2, high - low];
  };
  const [[x, width], [y, height]] = [extent("x", "width"), extent("y", "height")];
  return { x, y, width, height };
}

export const overlap = (first: Box, second: Box, margin = 0): boolean =>
  Math.abs(first.x - second.x) < (first.width + second.width) / 2 + margin &&
  Math.abs(first.y - second.y) < (first.height + second.height) / 2 + margin;

export const between = (from: Point, to: Point, share: number): Point => ({
  x: from.x + (to.x - from.x) * share,
  y: from.y + (to.y - from.y) * share,
});

/** Whether the straight line between two points comes within `margin` of the box. */
export function crosses(from: Point, to: Point, box: Box, margin: number): boolean {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  if (!overlap({ ...between(from, to, 0.5), width: Math.abs(dx), height: Math.abs(dy) }, box, margin)) return false;
  const reach = Math.abs(dy) * (box.width / 2 + margin) + Math.abs(dx) * (box.height / 2 + margin);
  return Math.abs(dx * (box.y - from.y) - dy * (box.x - from.x)) < reach;
}

/** Where the line from the box's centre to a point leaves the box. */
export function rim(box: Box, towards: Point): Point {
  const shares = [box.width / 2 / Math.abs(towards.x - box.x), box.height / 2 / Math.abs(towards.y - box.y)];
  return between(box, towards, Math.min(1, ...shares));
}
