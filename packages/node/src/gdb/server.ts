import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { choose } from "@simlab/devices";
import { InputError } from "@simlab/machine";
import { type Commands, command } from "../shell/command.ts";
import type { Shell } from "../shell/shell.ts";
import type { Target } from "../shell/target.ts";
import { refuseForm } from "../shell/unsupported.ts";
import { Connection } from "./connection.ts";
import { ARCHITECTURES, type Architecture, describeTarget } from "./target-description.ts";

const LOOPBACK = "127.0.0.1";
const DEFAULT_PORT = 2222;
const HIGHEST_PORT = 65535;

const servers = new WeakMap<Target, GdbServer>();

/** Takes one gdb at a time. */
class GdbServer {
  readonly listener: Server;
  /** For the next gdb that connects. */
  architecture: Architecture = ARCHITECTURES[0];
  private connection: Connection | undefined;
  private readonly waiting: (() => void)[] = [];

  constructor(target: Target, shell: Shell) {
    this.listener = createServer((socket) => {
      if (this.connection) return void socket.destroy();
      this.connection = new Connection(socket, target, shell, describeTarget(this.architecture), (wasAttached) => {
        this.connection = undefined;
        if (wasAttached) this.release();
      });
    });
  }

  nextDeparture(): Promise<void> {
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  close(): void {
    this.listener.close();
    this.connection?.end(false);
    this.release();
  }

  private release(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }
}

/** The manual writes `tcp::2222`. */
function parsePort(text: string): number {
  const match = /^(?:(tcp|udp)?:(?:localhost|127\.0\.0\.1)?:)?(\d+)$/i.exec(text);
  if (/^udp/i.test(text)) refuseForm("udp");
  if (match && Number(match[2]) <= HIGHEST_PORT) return Number(match[2]);
  throw new InputError(`gdb is served on a port of the loopback, such as 2222 or tcp::2222, and not on "${text}".`);
}

export const servesGdb = (target: Target): boolean => servers.has(target);

export function stopServingGdb(target: Target): void {
  servers.get(target)?.close();
  servers.delete(target);
}

async function serve(shell: Shell, where = String(DEFAULT_PORT)): Promise<string> {
  const [, place, kind] = /^(.*?)(?:,(.*))?$/s.exec(where) ?? [];
  const port = parsePort(place);
  const architecture = kind && choose(kind, Object.fromEntries(ARCHITECTURES.map((name) => [name, name])));
  const { target } = shell;
  const known = servers.get(target);
  const server = known ?? new GdbServer(target, shell);
  if (!known) {
    await once(server.listener.listen(port, LOOPBACK), "listening").catch(({ code }: NodeJS.ErrnoException) => {
      throw new InputError(`Cannot serve gdb on port ${port}: ${code === "EADDRINUSE" ? "it is in use" : code}.`);
    });
    servers.set(target, server);
  }
  const actual = (server.listener.address() as AddressInfo).port;
  if (port !== 0 && port !== actual) throw new InputError(`This machine serves gdb on port ${actual} already.`);
  if (architecture) server.architecture = architecture;
  return `gdb can connect: target remote ${LOOPBACK}:${actual}`;
}

export function gdbCommands(shell: Shell): Commands {
  return {
    gdb: command(
      ["[PORT[,i386|i8086]]"],
      `Lets gdb connect on the loopback. Default: ${DEFAULT_PORT}; 0 is any free port.`,
      (port) => serve(shell, port),
    ),
    waitForGdb: command([], "Returns when gdb has come and gone.", () => {
      const server = servers.get(shell.target);
      if (!server) throw new InputError("gdb cannot connect to this machine. Use shell.gdb first.");
      return server.nextDeparture();
    }),
  };
}
