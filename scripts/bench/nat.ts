// TCP throughput of the gateway's NAT beside QEMU's `-netdev user`. Linux only. Exits 1 if ours is slower in any row.
import { linuxImage } from "../../packages/lab/src/image/linux.ts";
import { Namespace } from "../../test/testing/namespace.ts";
import { SERVER } from "../../test/testing/outside.ts";
import { type Client, guestClient, type Nat, tapClient } from "./nat/clients.ts";

const SECONDS = 2;
const ROUNDS = 5;
/** Not counted: they give V8 and TCG time to compile. */
const WARM_UP_ROUNDS = 2;
const [SOURCE_PORT, SINK_PORT] = [8001, 8002];
const DIRECTIONS = {
  download: `busybox nc ${SERVER} ${SOURCE_PORT} -e dd of=/dev/null bs=64k`,
  upload: `busybox timeout ${SECONDS} busybox nc ${SERVER} ${SINK_PORT} -e dd if=/dev/zero bs=64k || true`,
};

/** Starts a NAT with a client behind it, and returns the function that measures one connection, in Mbit/s. */
async function prepare(host: Namespace, start: () => Promise<Client>): Promise<(command: string) => Promise<number>> {
  await host.run(`ip address add ${SERVER}/32 dev lo`);
  const meter = host.start(
    process.execPath,
    "scripts/bench/nat/meter.js",
    ...[SOURCE_PORT, SINK_PORT, SECONDS].map(String),
  );
  await meter.printed(/metering/);
  const client = await start();
  let connections = 0;
  return async (command) => {
    await client(command);
    return Number((await meter.printed(new RegExp(`connection ${++connections}: (\\S+) `)))[1]);
  };
}

function median(values: number[]): number {
  return values.toSorted((one, other) => one - other)[values.length >> 1];
}

function report(what: string, ours: number, theirs: number): void {
  const figure = `${Math.round(ours)} against ${Math.round(theirs)} Mbit/s: ${(ours / theirs).toFixed(2)}x`;
  console.log(`${what.padEnd(40)}${figure.padEnd(40)}at least 1x     ${ours >= theirs ? "met" : "MISSED"}`);
  if (ours < theirs) process.exitCode = 1;
}

const image = await linuxImage();
const CLIENTS: Record<string, (host: Namespace, nat: Nat) => Promise<Client>> = {
  "Linux on a TAP device": tapClient,
  "QEMU guest with an e1000": (host, nat) => guestClient(host, nat, image),
};

for (const [name, start] of Object.entries(CLIENTS)) {
  const hosts = [await Namespace.create(), await Namespace.create()];
  try {
    const ours = await prepare(hosts[0], () => start(hosts[0], "simlab"));
    const theirs = await prepare(hosts[1], () => start(hosts[1], "qemu"));
    for (const [direction, command] of Object.entries(DIRECTIONS)) {
      // They take turns, so that a change in the host's load falls on both.
      const rounds = [];
      while (rounds.length < WARM_UP_ROUNDS + ROUNDS) rounds.push([await ours(command), await theirs(command)]);
      rounds.splice(0, WARM_UP_ROUNDS);
      report(`${name}, ${direction}`, median(rounds.map(([rate]) => rate)), median(rounds.map(([, rate]) => rate)));
    }
  } finally {
    await Promise.all(hosts.map((host) => host.close()));
  }
}
