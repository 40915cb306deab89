import { once } from "node:events";
import { connect, createServer } from "node:net";
import { afterAll } from "vitest";

/** A way to a page, as `ssh -L` gives one, that can be broken and mended. */
export function tunnel() {
  const sockets = new Set();
  let [port, isBroken] = [0, false];
  const server = createServer((near) => {
    if (isBroken) return near.destroy();
    const far = connect(port, "127.0.0.1");
    for (const socket of [near, far]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => [near, far].map((end) => end.destroy()));
    }
    near.pipe(far).pipe(near);
  });
  function setBroken(broken) {
    isBroken = broken;
    if (broken) for (const socket of sockets) socket.destroy();
  }
  afterAll(() => {
    setBroken(true);
    server.close();
  });
  /** Gives the page's address at the near end. */
  async function open(address) {
    const url = new URL(address);
    port = Number(url.port);
    await once(server.listen(0, "127.0.0.1"), "listening");
    url.port = server.address().port;
    return url.href;
  }
  return { open, setBroken };
}
