// TCP throughput of the gateway's NAT beside QEMU's `-netdev user`. Linux only. Exits 1 if ours is slower in any row.
import { linuxImage } from "../../packages/lab/src/image/linux.ts";
import { Namespace } from "../../test/testing/namespace.ts";
import { SERVER } from "../../test/testing/outside.ts";
import { type Client, guestClient, type Nat, tapClient } from "./nat/clients.ts";

const SECONDS = 2;
const ROUNDS = 3;
const [SOURCE_PORT, SINK_PORT] = [8001, 8002];
const DIRECTIONS = {
  download: `busybox nc ${SERVER} ${SOURCE_PORT} -e dd of=/dev/null bs=64k`,
  upload: `busybox timeout ${SECONDS} busybox nc ${SERVER} ${SINK_PORT} -e dd if=/dev/zero bs=64k || true`,
};

/** The median rate in each direction, in Mbit/s. */
async function measure(start: (host: Namespace) => Promise<Client>): Promise<number[]> {
  const host = await Namespace.create();
  try {
    await host.run(`ip address add ${SERVER}/32 dev lo`);
    const meter = host.start(
      process.execPath,
      "scripts/bench/nat/meter.js",
      ...[SOURCE_PORT, SINK_PORT, SECONDS].map(String),
    );
    await meter.printed(/metering/);
    const client = await start(host);
    const medians = [];
    let connections = 0;
    for (const command of Object.values(DIRECTIONS)) {
      const rates = [];
      for (let round = 0; round < ROUNDS; round++) {
        await client(command);
        rates.push(Number((await meter.printed(new RegExp(`connection ${++connections}: (\\S+) `)))[1]));
      }
      medians.push(rates.sort((one, other) => one - other)[ROUNDS >> 1]);
    }
    return medians;
  } finally {
    await host.close();
  }
}

const image = await linuxImage();
const CLIENTS: Record<string, (host: Namespace, nat: Nat) => Promise<Client>> = {
  "Linux on a TAP device": tapClient,
  "QEMU guest with an e1000": (host, nat) => guestClient(host, nat, image),
};

for (const [name, start] of Object.entries(CLIENTS)) {
  const theirs = await measure((host) => start(host, "qemu"));
  const ours = await measure((host) => start(host, "simlab"));
  for (const [index, direction] of Object.keys(DIRECTIONS).entries()) {
    const ratio = ours[index] / theirs[index];
    const figure = `${Math.round(ours[index])} against ${Math.round(theirs[index])} Mbit/s: ${ratio.toFixed(2)}x`;
    console.log(
      `${`${name}, ${direction}`.padEnd(40)}${figure.padEnd(40)}at least 1x     ${ratio >= 1 ? "met" : "MISSED"}`,
    );
    if (ratio < 1) process.exitCode = 1;
  }
}
