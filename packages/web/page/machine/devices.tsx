import type { DeviceView } from "@simlab/lab/api";
import { useState } from "preact/hooks";
import { ask } from "../api/connection.ts";
import { usePolled } from "../api/polling.ts";
import { Unanswered } from "../parts/empty.tsx";
import { Facts, Table } from "../parts/facts.tsx";
import { Pci } from "./pci.tsx";

const POLL_MILLISECONDS = 1500;
/** Larger settings are addresses or sizes. */
const LARGEST_DECIMAL = 255;

function Device({ device, onChoose }: { device: DeviceView; onChoose(name: string): void }) {
  const { name, type, settings, connections, pci } = device;
  const shown = Object.entries(settings).map(([key, value]) => [
    key,
    value > LARGEST_DECIMAL ? `0x${value.toString(16)}` : String(value),
  ]);
  return (
    <div class="sheet">
      <Facts of={{ Device: <b>{name}</b>, Type: type, ...Object.fromEntries(shown) }} />
      {connections.length > 0 && (
        <Table
          heads={["Pin", "", "Connected to"]}
          rows={connections.map(({ pin, direction, device: other, devicePin }) => [
            <code key="pin">{pin}</code>,
            <span key="way" class="muted">
              {direction === "out" ? "drives →" : "← driven by"}
            </span>,
            <button key="other" type="button" class="link" onClick={() => onChoose(other)}>
              <code>{`${other}.${devicePin}`}</code>
            </button>,
          ])}
        />
      )}
      {connections.length === 0 && !pci && <p class="muted">None of its pins is connected.</p>}
      {pci && <Pci pci={pci} />}
    </div>
  );
}

export function Devices({ machine }: { machine: string }) {
  const { value: devices, error } = usePolled(() => ask("devices", { machine }), POLL_MILLISECONDS, [machine]);
  const [chosen, choose] = useState("nic0");
  if (!devices) return <Unanswered error={error} />;
  const current = devices.find(({ name }) => name === chosen) ?? devices[0];
  const groups = {
    "PCI bus": devices.filter(({ pci }) => pci).sort((a, b) => a.pci?.address.localeCompare(b.pci?.address ?? "") ?? 0),
    Board: devices.filter(({ pci }) => !pci),
  };
  return (
    <div class="devices">
      <div class="device-list" role="radiogroup" aria-label="Devices">
        {Object.entries(groups).map(([title, members]) => (
          <div key={title}>
            <h3>{title}</h3>
            {members.map(({ name, type, pci }) => (
              <label key={name} class={pci?.isPresent === false ? "absent" : undefined}>
                <input type="radio" name="device" checked={name === current.name} onChange={() => choose(name)} />
                {pci && <code>{pci.address}</code>}
                <span>{name}</span>
                <span class="muted">{type}</span>
              </label>
            ))}
          </div>
        ))}
      </div>
      <Device key={current.name} device={current} onChoose={choose} />
    </div>
  );
}
