import { useState } from "preact/hooks";
import { ask, isOnline } from "../api/connection.ts";
import { ports } from "../api/state.ts";
import { bitRate, count, scaled } from "../format.ts";
import { Action, Button } from "../parts/button.tsx";
import { Facts, Table } from "../parts/facts.tsx";
import { LinkTo, Panel } from "../parts/panel.tsx";
import { addressesOf, type Nic } from "./addresses.ts";
import { showPackets } from "./dock-state.ts";
import { dropsOf, IMPAIRMENTS, impairmentsOf, linkState } from "./impairments.ts";

function ImpairmentForm({ link, present }: { link: string; present: Record<string, string> }) {
  /** Only what the user has typed, so that the other fields follow changes from elsewhere. */
  const [edits, setEdits] = useState<Record<string, string>>({});
  const [error, setError] = useState("");
  const apply = async (change: Record<string, string>): Promise<void> => {
    const values = Object.entries(change).map(([key, text]) => [key, text.trim() || "0"]);
    try {
      await ask("link", { link, ...Object.fromEntries(values) });
      setEdits({});
      setError("");
    } catch (failure) {
      setError((failure as Error).message);
    }
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    void apply(edits);
  };
  return (
    <form onSubmit={submit}>
      <h3>Impairments</h3>
      <p class="muted">They act on the frames that this adapter sends. An empty field is off.</p>
      <div class="fields">
        {IMPAIRMENTS.map(({ key, example }) => (
          <label key={key}>
            {key[0].toUpperCase() + key.slice(1)}
            <input
              value={edits[key] ?? present[key] ?? ""}
              placeholder={`e.g. ${example}`}
              spellcheck={false}
              aria-invalid={error.includes(`${key}:`)}
              onInput={(event) => setEdits({ ...edits, [key]: event.currentTarget.value })}
            />
          </label>
        ))}
      </div>
      {error && (
        <p class="problem" role="alert">
          {error}
        </p>
      )}
      <div class="buttons">
        <button type="submit" class="primary" disabled={!isOnline() || Object.keys(edits).length === 0}>
          Apply
        </button>
        <Action
          disabled={Object.keys({ ...present, ...edits }).length === 0}
          onClick={() => apply(Object.fromEntries(IMPAIRMENTS.map(({ key }) => [key, ""])))}
        >
          Remove all
        </Action>
      </div>
    </form>
  );
}

export function LinkPanel({ machine, nic }: { machine: string; nic: Nic }) {
  const { link, domain, mac } = nic;
  const port = ports.value.get(link);
  const state = linkState(port);
  const isDown = state === "down";
  const actions = (
    <>
      <Button icon="packets" onClick={() => showPackets(domain)}>
        Packets
      </Button>
      <Action
        icon={isDown ? "link" : "close"}
        look={isDown ? "primary" : "danger"}
        onClick={() => ask("link", { link, state: isDown ? "up" : "down" })}
      >
        {isDown ? "Reconnect" : "Cut link"}
      </Action>
    </>
  );
  return (
    <Panel of={{ kind: "link", name: link }} state={state} actions={actions}>
      <div class="sheet">
        <Facts
          of={{
            Joins: (
              <>
                <LinkTo kind="machine" name={machine} /> to <LinkTo kind="domain" name={domain} />
              </>
            ),
            Addresses: <code>{[mac, ...addressesOf(nic)].join("  ")}</code>,
            Dropped: port && dropsOf(port.drops),
          }}
        />
        {port && (
          <Table
            heads={["", "Frames", "Bytes", "Now"]}
            rows={[
              ["Sent", count(port.framesIn), scaled(port.bytesIn, "B"), bitRate(port.rateIn)],
              ["Received", count(port.framesOut), scaled(port.bytesOut, "B"), bitRate(port.rateOut)],
            ]}
          />
        )}
        <ImpairmentForm link={link} present={impairmentsOf(port)} />
      </div>
    </Panel>
  );
}
