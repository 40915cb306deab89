import type { LabState, Outline } from "@simlab/lab/api";
import { steps } from "../api/state.ts";
import { MachinePanel } from "../machine/machine-panel.tsx";
import { Packets } from "../packets/packets.tsx";
import { Button } from "../parts/button.tsx";
import { Split } from "../parts/split.tsx";
import { Tabs } from "../parts/tabs.tsx";
import { remembered } from "../preferences.ts";
import { selection } from "../selection.ts";
import { Topology } from "../topology/topology.tsx";
import { DOCK_TABS, dockTab, isDockOpen } from "./dock-state.ts";
import { DomainPanel } from "./domain-panel.tsx";
import { LinkPanel } from "./link-panel.tsx";
import { Overview } from "./overview.tsx";
import { Steps } from "./steps.tsx";

interface LabProps {
  lab: LabState;
  outline: Outline;
}

const topologyShare = remembered("topology's share", 46);
const upperShare = remembered("upper share", 64);

function Selected({ lab, outline }: LabProps) {
  const { kind, name } = selection.value ?? {};
  const machine = kind === "machine" && lab.machines.find((candidate) => candidate.name === name);
  if (machine) return <MachinePanel key={name} machine={machine} />;
  const domain = kind === "domain" && outline.domains.find((candidate) => candidate.name === name);
  if (domain) return <DomainPanel key={name} domain={domain} />;
  for (const { name: owner, nics } of kind === "link" ? lab.machines : []) {
    const nic = nics.find(({ link }) => link === name);
    if (nic) return <LinkPanel key={name} machine={owner} nic={nic} />;
  }
  return <Overview lab={lab} outline={outline} />;
}

function Dock({ lab }: { lab: LabState }) {
  const [tab, isOpen, all] = [dockTab.value, isDockOpen.value, steps.value ?? []];
  const passed = all.filter(({ state }) => state === "passed").length;
  const hasFailed = all.some(({ state }) => state === "failed");
  const badge = all.length > 0 && <span class={`badge ${hasFailed ? "failed" : ""}`}>{`${passed}/${all.length}`}</span>;
  const tabs = (
    <Tabs
      label="Packets and steps"
      names={DOCK_TABS}
      current={tab}
      badges={{ Steps: badge }}
      onChoose={(name) => {
        dockTab.value = name;
        isDockOpen.value = true;
      }}
    />
  );
  return (
    <section class={`pane dock ${isOpen ? "" : "closed"}`} aria-label={tab}>
      {tabs}
      {isOpen && (tab === "Packets" ? <Packets lab={lab} /> : <Steps />)}
      <div class="fold">
        <Button
          icon={isOpen ? "down" : "up"}
          look="plain"
          title={isOpen ? "Hide this pane" : "Show this pane"}
          onClick={() => {
            isDockOpen.value = !isOpen;
          }}
        />
      </div>
    </section>
  );
}

export function Workspace({ lab, outline }: LabProps) {
  if (selection.value?.isAlone) return <Selected lab={lab} outline={outline} />;
  return (
    <Split direction="column" label="Height of the lower pane" share={upperShare} isCollapsed={!isDockOpen.value}>
      <Split direction="row" label="Width of the topology" share={topologyShare}>
        <Topology lab={lab} outline={outline} />
        <Selected lab={lab} outline={outline} />
      </Split>
      <Dock lab={lab} />
    </Split>
  );
}
