import assert from "node:assert/strict";
import { setImmediate as nextTurn } from "node:timers/promises";
import { type Channel, formatAddress, LINK_MAGIC, MessageType, Outbox, parseConnectString } from "@simlab/wire";
import { pino } from "pino";
import { Mediator } from "../../packages/mediator/src/mediator.ts";
import { NativeConnection } from "../../packages/mediator/src/server/native.ts";
import { sampleFrames } from "./frames.ts";
import type { FuzzTarget } from "./target.ts";

const MAC = "fa:cd:21:00:00:01";

function stream(hello: object, fill: (outbox: Outbox) => void): Uint8Array {
  const chunks: Uint8Array[] = [LINK_MAGIC];
  const outbox = new Outbox((bytes) => chunks.push(bytes));
  outbox.json(MessageType.hello, { version: 1, ...hello });
  fill(outbox);
  outbox.flush();
  return Buffer.concat(chunks);
}

/** Whatever a client sends, the mediator has no fault of its own, and keeps nothing once the client has gone. */
async function serve(input: Uint8Array): Promise<void> {
  const faults: string[] = [];
  const mediator = new Mediator({ log: pino({ level: "error" }, { write: (line) => faults.push(line) }) });
  let client = { send(_: Uint8Array): void {}, hangUp(): void {} };
  const channel: Channel = {
    write: (_, done) => done(),
    listen(send, hangUp) {
      client = { send, hangUp };
    },
    end() {},
    destroy() {},
  };
  new NativeConnection(channel, { peer: "fuzzer", admitted() {}, refused() {} }, { mediator, access: {}, port: 0 });
  const cut = input.length % 23;
  client.send(input.subarray(0, cut));
  client.send(input.subarray(cut));
  await nextTurn();
  client.hangUp();
  await nextTurn();
  assert.deepEqual(faults, []);
  assert.deepEqual(mediator.domains(), []);
}

export const nodeLink: FuzzTarget = {
  samples: () => [
    stream(
      { role: "node", ports: [{ domain: "lan", mac: MAC, name: "a" }, { mac: "fa:cd:00:00:00:01" }] },
      (outbox) => {
        for (const [index, frame] of sampleFrames().entries()) outbox.frame(index % 2, index, frame);
        outbox.empty(MessageType.ping);
        outbox.timed(MessageType.flag, 0, 1);
        outbox.report(1, Infinity);
      },
    ),
  ],
  run: serve,
};

export const launcherLink: FuzzTarget = {
  samples: () =>
    [undefined, { nodes: [], epoch: 0 }].map((lockstep) =>
      stream({ role: "launcher", lab: "id" }, (outbox) => {
        const links = [{ name: "a", domain: "lan", mac: MAC, host: "a", addresses: ["fe80::1"] }];
        const requests = {
          configure: { plan: { name: "lab", seed: 1, domains: { lan: { broadcast: "block" } }, links, lockstep } },
          watch: { domain: "lan", watch: 1 },
          link: { name: "a", change: { delay: 1000, state: "down" } },
          inject: { domain: "lan", frames: [{ delay: 1, bytes: Buffer.from(sampleFrames()[0]).toString("base64") }] },
          run: { until: 1000000, breakOn: "arp" },
          save: {},
          status: {},
        };
        for (const [method, params] of Object.entries(requests))
          outbox.json(MessageType.request, { id: 1, method, params });
      }),
    ),
  run: serve,
};

export const connectStrings: FuzzTarget = {
  samples: () => ["lan@host:8196", "id/lan@wss://[::1]:443/a/b", "10.0.0.1"].map((text) => Buffer.from(text)),
  run(input) {
    let address: ReturnType<typeof parseConnectString>["address"];
    try {
      ({ address } = parseConnectString(Buffer.from(input).toString()));
    } catch (error) {
      assert.match((error as Error).message, /is not a mediator's address/);
      return;
    }
    assert.deepEqual(parseConnectString(formatAddress(address)).address, address);
  },
};
