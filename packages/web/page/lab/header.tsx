import { ask, isOnline } from "../api/connection.ts";
import { clock, lab, node, outline } from "../api/state.ts";
import { stopwatch } from "../format.ts";
import { Action, Button } from "../parts/button.tsx";
import { State } from "../parts/facts.tsx";
import { LinkTo } from "../parts/panel.tsx";
import { switchTheme, theme } from "../preferences.ts";
import { SaveButton } from "./save.tsx";

function Clocks() {
  if (!clock.value) return null;
  const { time, hostTime, speed } = clock.value;
  const measured = isOnline() && Number.isFinite(speed) ? `${speed.toFixed(speed < 0.95 ? 2 : 1)}×` : "–";
  const readings = {
    [node.value ? "Machine time" : "Lab time"]: stopwatch(time),
    "Real time": stopwatch(hostTime),
    // A paced lab's time is the host's, however far its machines fall behind.
    Speed: lab.value?.lockstep === false ? "paced" : measured,
  };
  return (
    <dl class="clocks">
      {Object.entries(readings).map(([name, reading]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{reading}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Header() {
  const state = lab.value;
  const isPaused = state?.state === "paused";
  const stopped =
    isOnline() && !isPaused && state?.lockstep && state.machines.find((machine) => machine.state === "stopped");
  const otherTheme = theme.value === "dark" ? "light" : "dark";
  return (
    <header class="bar top">
      <svg class="logo" viewBox="0 0 16 16" aria-hidden="true">
        <path d="M8 3 3 13h10z" />
        <circle cx="8" cy="3" r="2" />
        <circle cx="3" cy="13" r="2" />
        <circle cx="13" cy="13" r="2" />
      </svg>
      <span class="muted">simlab</span>
      <h1>{node.value ? "node" : state?.name}</h1>
      {state && <State is={isOnline() ? (stopped ? "waiting" : state.state) : "disconnected"} />}
      {stopped && (
        <span class="hint">
          for <LinkTo kind="machine" name={stopped.name} />, which is stopped
        </span>
      )}
      <span class="gap" />
      <Clocks />
      {state && outline.value && (
        <>
          <Action
            icon={isPaused ? "run" : "pause"}
            look={isPaused ? "primary" : undefined}
            onClick={() => ask(isPaused ? "resume" : "pause", {})}
          >
            {isPaused ? "Resume" : "Pause"}
          </Action>
          <SaveButton suggestion={`${outline.value.outputFolder}/${state.name}`} />
        </>
      )}
      <Button icon={otherTheme} look="plain" title={`Use the ${otherTheme} theme`} onClick={switchTheme} />
    </header>
  );
}
