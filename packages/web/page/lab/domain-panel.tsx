import type { DomainOutline } from "@simlab/lab/api";
import { useEffect } from "preact/hooks";
import { network } from "../api/state.ts";
import { count, plural, scaled } from "../format.ts";
import { Button } from "../parts/button.tsx";
import { Facts, State, Table } from "../parts/facts.tsx";
import { LinkTo, Panel } from "../parts/panel.tsx";
import { leasesOf } from "./addresses.ts";
import { listedDomain, showPackets } from "./dock-state.ts";
import { dropsOf, linkState } from "./impairments.ts";

export function DomainPanel({ domain: { name, mtu, broadcast, gateway, uplink } }: { domain: DomainOutline }) {
  useEffect(() => {
    listedDomain.value = name;
  }, [name]);
  const status = network.value?.domains.find((candidate) => candidate.name === name);
  const leases = leasesOf(name);
  const learned = (port: string): string[] =>
    (status?.addresses ?? []).filter((address) => address.port === port).map(({ mac }) => mac);
  const actions = (
    <Button icon="packets" onClick={() => showPackets(name)}>
      Packets
    </Button>
  );
  return (
    <Panel of={{ kind: "domain", name }} actions={actions}>
      <div class="sheet">
        <Facts
          of={{
            Switched: status && `${plural(status.frames, "frame")}, ${scaled(status.bytes, "B")}`,
            Dropped: status && dropsOf(status.drops),
            Broadcasts: broadcast === "allow" ? "allowed" : "blocked",
            MTU: mtu,
            Gateway: gateway && [gateway.ip, ...gateway.services.map((service) => service.toUpperCase())].join(", "),
            Forwards: gateway?.forward.join(", "),
            Uplink: uplink && `${uplink.kind === "tap" ? "TAP device" : "snoops on"} ${uplink.adapter}`,
            "Duplicate MACs": status?.duplicateMacs.join(", "),
          }}
        />
        <Table
          heads={["Port", "State", "Learned addresses", "Sent", "Received"]}
          rows={(status?.ports ?? []).map((port) => {
            const [first = "–", ...more] = learned(port.name);
            return [
              port.kind === "native" ? <LinkTo kind="link" name={port.name} /> : port.name,
              <State key="state" is={linkState(port)} />,
              <code key="learned">{more.length > 0 ? `${first} and ${more.length} more` : first}</code>,
              count(port.framesIn),
              count(port.framesOut),
            ];
          })}
        />
        {leases.length > 0 && (
          <Table
            heads={["DHCP lease", "Holder", "Name", "Time left"]}
            rows={leases.map(({ ip, mac, name, secondsLeft }) => [
              <code key="ip">{ip}</code>,
              <code key="mac">{mac}</code>,
              name,
              `${count(secondsLeft)} s`,
            ])}
          />
        )}
      </div>
    </Panel>
  );
}
