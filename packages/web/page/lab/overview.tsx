import type { LabState, MachineState, Outline } from "@simlab/lab/api";
import { useState } from "preact/hooks";
import { network, ports } from "../api/state.ts";
import { bitRate, count, plural } from "../format.ts";
import { Facts, State, Table } from "../parts/facts.tsx";
import { LinkTo } from "../parts/panel.tsx";
import { addressesOf } from "./addresses.ts";
import { dropsOf, linkState } from "./impairments.ts";

function machineRow({ name, state, nics }: MachineState) {
  const each = (show: (nic: MachineState["nics"][number]) => preact.ComponentChildren) =>
    nics.map((nic) => <div key={nic.link}>{show(nic)}</div>);
  return [
    <LinkTo key="name" kind="machine" name={name} />,
    <State key="state" is={state} />,
    each(({ link }) => {
      const condition = linkState(ports.value.get(link));
      return (
        <>
          <LinkTo kind="link" name={link} /> {condition !== "up" && <State is={condition} />}
        </>
      );
    }),
    each((nic) => <code>{addressesOf(nic).join(" ") || "–"}</code>),
    each(({ link }) => {
      const { rateIn = 0, rateOut = 0 } = ports.value.get(link) ?? {};
      return <span class="rate">{rateIn + rateOut > 0 ? bitRate(rateIn + rateOut) : "–"}</span>;
    }),
  ];
}

export function Overview({ lab, outline }: { lab: LabState; outline: Outline }) {
  const [wanted, setWanted] = useState("");
  const fits = (...texts: string[]): boolean => texts.join(" ").toLowerCase().includes(wanted.trim().toLowerCase());
  const machines = lab.machines.filter(({ name, state, nics }) =>
    fits(name, state, ...nics.flatMap((nic) => [nic.domain, nic.mac, ...addressesOf(nic)])),
  );
  const domains = (network.value?.domains ?? []).filter(({ name }) => lab.domains.includes(name) && fits(name));
  return (
    <section class="pane" aria-label="Overview">
      <header class="bar">
        <h2>Overview</h2>
        <span class="muted">{`${plural(lab.machines.length, "machine")}, ${plural(lab.domains.length, "domain")}`}</span>
        <span class="gap" />
        <input
          type="search"
          aria-label="Find"
          placeholder="Find a name or an address"
          onInput={(event) => setWanted(event.currentTarget.value)}
        />
      </header>
      <div class="sheet">
        {machines.length + domains.length === 0 && <p class="muted">No machine or domain matches.</p>}
        {machines.length > 0 && (
          <Table heads={["Machine", "State", "Links", "Addresses", "Traffic"]} rows={machines.map(machineRow)} />
        )}
        {domains.length > 0 && (
          <Table
            heads={["Domain", "Ports", "Frames", "Dropped"]}
            rows={domains.map(({ name, ports, frames, drops }) => [
              <LinkTo key="name" kind="domain" name={name} />,
              ports.length,
              count(frames),
              dropsOf(drops),
            ])}
          />
        )}
        <Facts
          of={{
            Time: lab.lockstep
              ? "Lockstep: all machines share one clock"
              : "Paced: each machine follows the host's clock",
            Seed: String(outline.seed),
            "Logs and captures": <code>{outline.outputFolder}</code>,
          }}
        />
      </div>
    </section>
  );
}
