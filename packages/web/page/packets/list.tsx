// biome-ignore-all lint/a11y/useSemanticElements: Only the rows in view exist, which a table cannot do.
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Button } from "../parts/button.tsx";
import { useSize } from "../parts/size.ts";
import { columnsOf, dissect } from "./dissect.ts";
import type { FrameClock } from "./frame-clock.ts";
import type { LoggedFrame } from "./log.ts";

const ROW_PIXELS = 22;
const SPARE_ROWS = 4;
const HEADS = ["No.", "Time", "From", "Source", "Destination", "Protocol", "Length", "Summary"];

interface ListProps {
  frames: LoggedFrame[];
  clock: FrameClock;
  selected: LoggedFrame | undefined;
  onSelect(frame: LoggedFrame): void;
}

interface RowProps {
  frame: LoggedFrame;
  clock: FrameClock;
  top: number;
  isSelected: boolean;
  onSelect(): void;
}

function Row({ frame, clock, top, isSelected, onSelect }: RowProps) {
  const { number, time, from, bytes } = frame;
  const { ends, protocol, summary } = useMemo(() => columnsOf(dissect(bytes)), [bytes]);
  const cells = [number, clock.read(time), from, ...ends, protocol, bytes.length, summary];
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: The list takes the keys.
    <div
      id={`frame-${number}`}
      role="option"
      tabIndex={-1}
      class={`row ${protocol}`}
      aria-selected={isSelected}
      style={{ top: `${top}px` }}
      onClick={onSelect}
    >
      {cells.map((cell, column) => (
        <span key={HEADS[column]}>{cell}</span>
      ))}
    </div>
  );
}

/** It follows the latest frame until the user scrolls up or selects one. */
export function PacketList({ frames, clock, selected, onSelect }: ListProps) {
  const scroller = useRef<HTMLDivElement>(null);
  const { height } = useSize(scroller);
  const [isFollowing, setFollowing] = useState(true);
  const [scrolled, setScrolled] = useState(0);
  const earlier = useRef(frames);
  /** Where this code last scrolled to, to tell that from the user's scrolling. */
  const placed = useRef(0);
  const scrollTo = (top: number): void => {
    scroller.current?.scrollTo({ top });
    placed.current = scroller.current?.scrollTop ?? 0;
    setScrolled(placed.current);
  };
  useLayoutEffect(() => {
    const dropped = Math.max(0, earlier.current.indexOf(frames[0]));
    earlier.current = frames;
    if (isFollowing) scrollTo(frames.length * ROW_PIXELS);
    else if (dropped > 0) scrollTo(scrolled - dropped * ROW_PIXELS);
  }, [frames, isFollowing, height]);
  const noteScroll = ({ scrollTop, scrollHeight, clientHeight }: HTMLElement): void => {
    if (scrollTop !== placed.current) setFollowing(scrollHeight - clientHeight - scrollTop < ROW_PIXELS / 2);
    placed.current = scrollTop;
    setScrolled(scrollTop);
  };
  const choose = (index: number): void => {
    const [top, bottom] = [index * ROW_PIXELS, (index + 1) * ROW_PIXELS];
    setFollowing(false);
    scrollTo(Math.max(bottom - height, Math.min(scrolled, top)));
    scroller.current?.focus();
    onSelect(frames[index]);
  };
  const key = (event: KeyboardEvent): void => {
    const found = selected ? frames.indexOf(selected) : -1;
    const [at, page] = [found < 0 ? frames.length : found, Math.floor(height / ROW_PIXELS)];
    const moves = {
      ArrowUp: at - 1,
      ArrowDown: at + 1,
      PageUp: at - page,
      PageDown: at + page,
      Home: 0,
      End: Infinity,
    };
    const wanted = (moves as Record<string, number | undefined>)[event.key];
    if (wanted === undefined || frames.length === 0) return;
    event.preventDefault();
    choose(Math.max(0, Math.min(wanted, frames.length - 1)));
  };
  const top = isFollowing ? frames.length * ROW_PIXELS - height : scrolled;
  const first = Math.max(0, Math.floor(top / ROW_PIXELS) - SPARE_ROWS);
  const visible = frames.slice(first, first + Math.ceil(height / ROW_PIXELS) + 2 * SPARE_ROWS);
  return (
    <div class="packet-list">
      <div class="row head" aria-hidden="true">
        {HEADS.map((head) => (
          <span key={head}>{head === "Time" ? clock.name : head}</span>
        ))}
      </div>
      <div
        ref={scroller}
        role="listbox"
        aria-label="Frames"
        aria-activedescendant={selected && `frame-${selected.number}`}
        tabIndex={0}
        onScroll={({ currentTarget }) => noteScroll(currentTarget)}
        onKeyDown={key}
      >
        <div style={{ height: `${frames.length * ROW_PIXELS}px` }}>
          {visible.map((frame, index) => (
            <Row
              key={frame.number}
              frame={frame}
              clock={clock}
              top={(first + index) * ROW_PIXELS}
              isSelected={frame === selected}
              onSelect={() => choose(first + index)}
            />
          ))}
        </div>
      </div>
      {!isFollowing && scrolled + height < frames.length * ROW_PIXELS - ROW_PIXELS && (
        <div class="follow">
          <Button icon="down" onClick={() => setFollowing(true)}>
            Latest
          </Button>
        </div>
      )}
    </div>
  );
}
