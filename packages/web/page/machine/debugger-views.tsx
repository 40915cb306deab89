import type { ProcessorView } from "@simlab/lab/api";
import { useRef } from "preact/hooks";
import { Action } from "../parts/button.tsx";

/** A longer value has a line to itself. */
const WIDEST_DIGITS = 16;

/** Runs a command of the debugger. */
export type Debug = (command: string) => Promise<unknown>;

export function AddressField({ label, hint, onEnter }: { label: string; hint: string; onEnter(text: string): void }) {
  return (
    <input
      aria-label={label}
      title="Hexadecimal, a register or a #symbol, or a sum of them. ,p after it makes it physical."
      placeholder={hint}
      spellcheck={false}
      onChange={(event) => onEnter(event.currentTarget.value)}
    />
  );
}

/** Marks what has changed since the machine last stood still. */
export function Registers({ text, isStill }: { text: string; isStill: boolean }) {
  const seen = useRef({ latest: text, before: text });
  if (isStill && text !== seen.current.latest) seen.current = { latest: text, before: seen.current.latest };
  const earlier = new Set(seen.current.before.split(/\s/));
  const cell = ([whole, name, value]: RegExpExecArray) => (
    <div key={name} class={value.length > WIDEST_DIGITS ? "wide" : undefined}>
      <dt>{name}</dt>
      <dd class={isStill && !earlier.has(whole) ? "changed" : undefined}>{value}</dd>
    </div>
  );
  // The flags come between the general registers and those of the system.
  const [general, flags, system = ""] = text.split(/[[\]]/);
  const cells = (part: string) => [...part.matchAll(/(\S+)=(\S+)/g)].map(cell);
  return (
    <>
      <dl class="registers">
        {cells(general)}
        <div>
          <dt>set</dt>
          <dd>{flags || "–"}</dd>
        </div>
      </dl>
      {system && <dl class="registers system">{cells(system)}</dl>}
    </>
  );
}

export function Listing({ view: { code, next, breakpoints }, debug }: { view: ProcessorView; debug: Debug }) {
  if ("error" in code) return <p class="problem">{code.error}</p>;
  return (
    <ol class="listing">
      {code.map(({ address, bytes, text, symbol, target }, index) => {
        const breakpoint = breakpoints.find((candidate) => candidate.address === address);
        return (
          <li key={address} aria-current={address === next}>
            {symbol && (index === 0 || !symbol.includes("+")) && <b>{symbol}:</b>}
            <span class={breakpoint ? "margin set" : "margin"}>
              <Action
                look="plain"
                title={`${breakpoint ? "Clear the breakpoint" : "Break"} at ${address}`}
                onClick={() => debug(breakpoint ? `bc ${breakpoint.number}` : `bx ${address}`)}
              />
            </span>
            <span class="muted">{address}</span>
            <span title={bytes}>{target ? `${text} <${target}>` : text}</span>
          </li>
        );
      })}
    </ol>
  );
}

export function Breakpoints({ view: { breakpoints }, debug }: { view: ProcessorView; debug: Debug }) {
  if (breakpoints.length === 0) return null;
  return (
    <ul class="breakpoints" aria-label="Breakpoints">
      {breakpoints.map(({ number, description, enabled, hits }) => (
        <li key={number} class={enabled ? undefined : "muted"}>
          {`${number}: ${description}, ${hits} ${hits === 1 ? "hit" : "hits"}`}
          <Action
            icon="close"
            look="plain"
            title={`Clear breakpoint ${number}`}
            onClick={() => debug(`bc ${number}`)}
          />
        </li>
      ))}
    </ul>
  );
}
