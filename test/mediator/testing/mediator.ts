import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { MediatorClient } from "@simlab/mediator";
import { pino } from "pino";
import { onTestFinished, vi } from "vitest";
import { Mediator } from "../../../packages/mediator/src/mediator.ts";
import { MediatorServer } from "../../../packages/mediator/src/server/server.ts";
import { temporaryFolder } from "../../testing/folders.ts";

export const MEDIATOR = fileURLToPath(new URL("../../../dist/simlab-mediator.js", import.meta.url));

/** Waits, for as long as a loaded machine may need, until the assertions in `check` hold. */
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

/** A shared mediator inside the test's own process. */
export async function serveMediator({ port: wanted = 0, ...options } = {}) {
  const logged = [];
  const mediator = new Mediator({ ...options, log: pino({}, { write: (line) => logged.push(JSON.parse(line).msg) }) });
  const server = new MediatorServer(mediator, options);
  onTestFinished(() => server.close());
  const port = await server.listen({ host: "127.0.0.1", port: wanted });
  return { mediator, server, port, address: `127.0.0.1:${port}`, logged };
}

/** The real executable, once it listens. */
export async function spawnMediator(flags, nodeFlags = []) {
  const child = spawn(process.execPath, [...nodeFlags, MEDIATOR, ...flags], { stdio: ["ignore", "ignore", "pipe"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const exited = once(child, "close");
  const lines = [];
  const listening = await new Promise((resolve, reject) => {
    createInterface(child.stderr).on("line", (line) => {
      lines.push(line);
      if (line.includes('"listening"')) resolve(JSON.parse(line));
    });
    exited.then(() => reject(new Error(lines.join("\n"))));
  });
  return { child, exited, lines, port: listening.port, raw: listening.raw, address: `127.0.0.1:${listening.port}` };
}

/** A launcher's client with an open lab, whose files go to `folder`. */
export async function openLab(source, plan) {
  const folder = temporaryFolder();
  const client = new MediatorClient(source);
  const warnings = [];
  client.on("warning", (message) => warnings.push(message));
  onTestFinished(() => client.close());
  await client.open(
    { name: "lab", seed: 1, domains: { lan: {} }, links: [], ...plan },
    { input: folder, output: folder },
  );
  return { client, folder, warnings };
}
