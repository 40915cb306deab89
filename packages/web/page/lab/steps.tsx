import type { StepState } from "@simlab/lab/api";
import { ask } from "../api/connection.ts";
import { steps } from "../api/state.ts";
import { sentence } from "../format.ts";
import { Action } from "../parts/button.tsx";
import { Empty, Unanswered } from "../parts/empty.tsx";
import { State } from "../parts/facts.tsx";

function Step({ step, index, isBusy }: { step: StepState; index: number; isBusy: boolean }) {
  const { title, machine, state, exit, output, error, seconds, labSeconds } = step;
  const took = labSeconds === undefined ? "" : `${labSeconds.toFixed(3)} s lab, ${seconds?.toFixed(3)} s real`;
  const hasEnded = state === "passed" || state === "failed";
  return (
    <li>
      <details open={state === "failed"}>
        <summary>
          <span class="muted number">{index + 1}</span>
          <State is={state} />
          <span class="machine">{machine}</span>
          <code>{title}</code>
          <span class="muted">{took}</span>
        </summary>
        {error && <p class="problem">{sentence(error)}</p>}
        {output ? <pre>{output}</pre> : <p class="muted">{hasEnded ? "It had no output." : "It has no result yet."}</p>}
        {typeof exit === "number" && <p class="muted">Exit status {exit}</p>}
      </details>
      <Action
        icon="run"
        look="plain"
        title={`Run step ${index + 1} alone`}
        disabled={isBusy}
        onClick={() => ask("runSteps", { first: index, count: 1 })}
      />
    </li>
  );
}

export function Steps() {
  const all = steps.value;
  if (!all) return <Unanswered />;
  if (all.length === 0) {
    return (
      <Empty icon="check" title="This lab has no steps">
        Those under <code>steps</code> in a lab file can be run from here. A checkpoint holds none.
      </Empty>
    );
  }
  const isBusy = all.some(({ state }) => state === "running");
  return (
    <>
      <div class="bar tools">
        <Action icon={isBusy ? "stop" : "run"} onClick={() => ask(isBusy ? "stopSteps" : "runSteps", {})}>
          {isBusy ? "Stop" : "Run all"}
        </Action>
        <span class="muted">They run in order on the lab as it is now, up to the first failure.</span>
      </div>
      <ol class="steps">
        {all.map((step, index) => (
          <Step key={index} step={step} index={index} isBusy={isBusy} />
        ))}
      </ol>
    </>
  );
}
