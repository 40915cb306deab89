import type { ComponentChildren } from "preact";
import { lab } from "../api/state.ts";
import { addressOf, type Selection, select, selection } from "../selection.ts";
import { Button } from "./button.tsx";
import { State } from "./facts.tsx";
import { Icon } from "./icon.tsx";

interface PanelProps {
  of: Selection;
  state?: string;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

/** The frame around whatever is selected. */
export function Panel({ of: { kind, name }, state, actions, children }: PanelProps) {
  const isAlone = selection.value?.isAlone;
  const sizing = isAlone ? "Show the rest of the lab" : "Show this alone";
  return (
    <section class="pane" aria-label={`${kind} ${name}`}>
      <header class="bar">
        <Icon name={kind} />
        <h2>{name}</h2>
        {state && <State is={state} />}
        <span class="gap" />
        {actions}
        {lab.value && kind === "machine" && (
          <a class="icon-link" href={addressOf({ kind, name, isAlone: !isAlone })} title={sizing} aria-label={sizing}>
            <Icon name={isAlone ? "shrink" : "grow"} />
          </a>
        )}
        {lab.value && <Button icon="close" look="plain" title="Back to the overview" onClick={() => select()} />}
      </header>
      {children}
    </section>
  );
}

export function LinkTo({ kind, name }: Selection) {
  return <a href={addressOf({ kind, name })}>{name}</a>;
}
