import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";

/** A TCP relay to a loopback port that cuts and delays its streams at random, as a loaded host does. Returns its address. */
export async function erraticRelay(port) {
  const carry = async (from, to) => {
    for await (const data of from) {
      const cut = Math.floor(Math.random() * data.length);
      for (const part of [data.subarray(0, cut), data.subarray(cut)]) {
        if (Math.random() < 0.1) await sleep(Math.random() * 3);
        to.write(part);
      }
    }
    to.end();
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on("error", () => {});
      carry(from, to).catch(() => to.destroy());
    }
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return `127.0.0.1:${server.address().port}`;
}
