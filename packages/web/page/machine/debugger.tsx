import type { MachineSummary } from "@simlab/lab/api";
import { useState } from "preact/hooks";
import { ask } from "../api/connection.ts";
import { usePolled } from "../api/polling.ts";
import { lab } from "../api/state.ts";
import { Action } from "../parts/button.tsx";
import { Unanswered } from "../parts/empty.tsx";
import { HexDump } from "../parts/hex-dump.tsx";
import { notifyOfFailure } from "../parts/notices.tsx";
import { CommandLine } from "./command-line.tsx";
import { AddressField, Breakpoints, type Debug, Listing, Registers } from "./debugger-views.tsx";

const POLL_MILLISECONDS = 700;

export function Debugger({ machine: { name: machine, state } }: { machine: MachineSummary }) {
  const [code, setCode] = useState("");
  const [memory, setMemory] = useState("");
  const [showsAll, setShowsAll] = useState(false);
  const look = () => ask("processor", { machine, code, memory });
  const { value: view, error, refresh } = usePolled(look, POLL_MILLISECONDS, [machine, code, memory, state]);
  if (!view) return <Unanswered error={error} />;
  const command = (line: string) => ask("command", { machine, line }).finally(refresh);
  const debug: Debug = (line) => command(`debug.execcmd ${line}`);
  const isPaused = lab.value?.state === "paused";
  const isStill = state === "stopped" || isPaused;
  /** A paused lab gives a machine no time to step in. Once this one is stopped, the others wait for it anyway. */
  const step = async (line: string): Promise<void> => {
    if (isPaused) {
      await command("shell.stop");
      await ask("resume", {});
    }
    await debug(line);
  };
  const condition = [`${view.codeSize}-bit`, view.isHalted && "halted", view.reason && `stopped: ${view.reason}`];
  return (
    <div class="debugger-view">
      <div class="bar tools">
        <Action icon="step" disabled={!isStill} onClick={() => step("t")}>
          Step
        </Action>
        <Action icon="stepOver" disabled={!isStill} onClick={() => step("p")}>
          Step over
        </Action>
        {view.cpus > 1 && (
          <select
            aria-label="CPU"
            value={view.cpu}
            onChange={({ currentTarget }) => command(`debug.attach ${currentTarget.value}`).catch(notifyOfFailure)}
          >
            {Array.from({ length: view.cpus }, (_, number) => (
              <option key={number} value={number}>{`CPU ${number}`}</option>
            ))}
          </select>
        )}
        <span class="hint">
          {condition.filter(Boolean).join(", ")}
          {state === "running" && !isStill && ". These are samples: stop the machine to step."}
        </span>
      </div>
      <section class="code" aria-label="Disassembly">
        <header>
          <h3>Code</h3>
          <AddressField label="Address of the code" hint="the next instruction" onEnter={setCode} />
        </header>
        <Breakpoints view={view} debug={debug} />
        <div>
          <Listing view={view} debug={debug} />
        </div>
      </section>
      <section class="cpu" aria-label="Registers">
        <header>
          <h3>Registers</h3>
          <label>
            <input type="checkbox" onChange={({ currentTarget }) => setShowsAll(currentTarget.checked)} /> All
          </label>
        </header>
        <div>
          <Registers key={`${showsAll}`} text={showsAll ? view.allRegisters : view.registers} isStill={isStill} />
        </div>
      </section>
      <section class="memory" aria-label="Memory">
        <header>
          <h3>Memory</h3>
          <AddressField label="Address of the memory" hint="the stack" onEnter={setMemory} />
        </header>
        <div>{"error" in view.memory ? <p class="problem">{view.memory.error}</p> : <HexDump {...view.memory} />}</div>
      </section>
      <CommandLine machine={machine} language="debugger" onDone={refresh} />
    </div>
  );
}
