import { Socket } from "node:net";
import { socketChannel } from "@simlab/wire";
import { OWNER_DESCRIPTOR } from "../control/messages.ts";
import { stderrLogger } from "../log.ts";
import { Mediator } from "../mediator.ts";
import { MediatorServer } from "../server/server.ts";
import type { Flags } from "./flags.ts";
import { LOOPBACK, readSetup } from "./setup.ts";

const LOG_LEVELS = ["info", "debug", "trace"] as const;

function stopSignal(): Promise<string> {
  return new Promise((resolve) => {
    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.once(signal, () => resolve(signal));
  });
}

/** Serves until a signal asks it to stop. */
export async function runDaemon(flags: Flags): Promise<void> {
  const setup = readSetup(flags);
  const { verbose = 0, macPrefix, strictMacs } = flags;
  const log = stderrLogger(LOG_LEVELS[verbose] ?? "trace");
  const mediator = new Mediator({ log, macPrefix, strictMacs, logFrames: verbose >= LOG_LEVELS.length });
  const server = new MediatorServer(mediator, setup.server);
  const stopped = stopSignal();
  try {
    // The ports come first: a second mediator must fail before it has emptied the first one's captures.
    const open = server.holdClients();
    const port = await server.listen(setup.listen);
    const raw = [];
    for (const { domain, address } of setup.raw)
      raw.push({ domain, host: address.host, port: await server.listenRaw(domain, address) });
    for (const [name, settings] of setup.domains) await mediator.root.define(name, settings);
    open();
    // What still gets here comes from one socket's or timer's callback. That is no reason to end everybody's labs.
    process.on("uncaughtException", (error) => log.error({ err: error }, `a fault in the mediator: ${error}`));
    log.info({ host: setup.listen.host, port, tls: setup.server.tls !== undefined, raw }, "listening");
    log.info({ signal: await stopped }, "stopping");
  } finally {
    await server.close();
  }
}

/** Serves the launcher that started this process, until that launcher is gone. Its lab's warnings go to it, not to the log. */
export async function runPrivate(): Promise<void> {
  const server = new MediatorServer(new Mediator({ log: stderrLogger("fatal") }), { token: process.env.SIMLAB_TOKEN });
  const stopped = stopSignal();
  await server.listen({ host: LOOPBACK, port: 0 });
  await Promise.race([stopped, server.serveOwner(socketChannel(new Socket({ fd: OWNER_DESCRIPTOR })))]);
  await server.close();
}
