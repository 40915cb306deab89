import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, it, onTestFinished } from "vitest";
import { SECOND } from "../../clock.ts";
import { tcpPair } from "../testing/tcp-pair.ts";
import { relay } from "./relay.ts";

it("passes on an end that came before the guest's handshake was complete", async () => {
  const listener = createServer((accepted) => accepted.end()).listen(0, "127.0.0.1");
  await once(listener, "listening");
  const socket = connect({ host: "127.0.0.1", port: listener.address().port, allowHalfOpen: true });
  onTestFinished(() => {
    socket.destroy();
    listener.close();
  });
  await once(socket, "end");
  const { client, server, connect: open, wait } = tcpPair();
  server.serve = (connection) => relay(socket, connection);
  open();
  const events = () => {
    wait(SECOND / 10);
    return client.events;
  };
  await expect.poll(events, { timeout: 10_000 }).toEqual(["end"]);
});
