/** From `start` up to, but not including, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** The parts of a stream or datagram that have arrived. */
export class Ranges {
  /** In order, with a gap between any two. */
  readonly list: Range[] = [];

  /** Returns the range that now holds the new part. */
  add(start: number, end: number): Range {
    const { list } = this;
    let after = list.length;
    while (after > 0 && list[after - 1].start > end) after--;
    let first = after;
    while (first > 0 && list[first - 1].end >= start) first--;
    const merged =
      first === after
        ? { start, end }
        : { start: Math.min(start, list[first].start), end: Math.max(end, list[after - 1].end) };
    list.splice(first, after - first, merged);
    return merged;
  }
}
