import { signal } from "@preact/signals";
import type { MachineSummary } from "@simlab/lab/api";
import { useState } from "preact/hooks";
import { ask } from "../api/connection.ts";
import { lab } from "../api/state.ts";
import { sentence } from "../format.ts";
import { Action, Button } from "../parts/button.tsx";
import { Icon } from "../parts/icon.tsx";
import { Panel } from "../parts/panel.tsx";
import { Tabs } from "../parts/tabs.tsx";
import { CommandLine } from "./command-line.tsx";
import { Console } from "./console.tsx";
import { Debugger } from "./debugger.tsx";
import { Devices } from "./devices.tsx";
import { Screen } from "./screen.tsx";
import { Statistics } from "./statistics.tsx";

const TABS = ["Console", "Screen", "Statistics", "Devices", "Debugger", "Shell"] as const;
/** It stays when another machine is selected. */
const tab = signal<(typeof TABS)[number]>("Console");

function Controls({ machine: { name, state } }: { machine: MachineSummary }) {
  const [isAsking, setAsking] = useState(false);
  const command = (line: string) => ask("command", { machine: name, line });
  const reset = async (): Promise<void> => {
    setAsking(false);
    if (state === "stopped" && lab.value) await command("shell.ngo");
    await ask("restart", { machine: name });
  };
  const [isStopped, isOn] = [state === "stopped", state === "running" || state === "stopped"];
  return (
    <>
      {isAsking ? (
        <>
          <span class="muted">What is in its RAM will be lost.</span>
          <Button onClick={() => setAsking(false)}>Cancel</Button>
        </>
      ) : (
        <Action
          icon={isStopped ? "run" : "stop"}
          look={isStopped ? "primary" : undefined}
          disabled={!isOn}
          onClick={() => command(isStopped ? "shell.ngo" : "shell.stop")}
        >
          {isStopped ? "Run" : "Stop"}
        </Action>
      )}
      <Action
        key="reset"
        icon="reset"
        look={isAsking ? "danger" : undefined}
        disabled={state === "dead" || state === "starting"}
        onClick={async () => (isOn && !isAsking ? setAsking(true) : reset())}
      >
        {isAsking ? "Reset now" : state === "off" ? "Power on" : "Reset"}
      </Action>
    </>
  );
}

export function MachinePanel({ machine }: { machine: MachineSummary }) {
  const { name, state, error } = machine;
  const shown = tab.value;
  return (
    <Panel of={{ kind: "machine", name }} state={state} actions={<Controls machine={machine} />}>
      <div class="tab-row">
        <Tabs
          label="Views of the machine"
          names={TABS}
          current={shown}
          onChoose={(chosen) => {
            tab.value = chosen;
          }}
        />
        {lab.value?.state === "paused" && <span class="hint waiting">The lab is paused.</span>}
      </div>
      {error && (
        <div class="banner error" role="alert">
          <Icon name="warning" />
          <p>{sentence(error.split("\n")[0])}</p>
        </div>
      )}
      <div class="view" role="tabpanel" aria-label={shown}>
        <Console machine={name} isShown={shown === "Console"} />
        <Statistics machine={name} isShown={shown === "Statistics"} />
        {shown === "Screen" && <Screen machine={name} />}
        {shown === "Devices" && <Devices machine={name} />}
        {shown === "Debugger" && <Debugger machine={machine} />}
        {shown === "Shell" && <CommandLine machine={name} language="shell" />}
      </div>
    </Panel>
  );
}
