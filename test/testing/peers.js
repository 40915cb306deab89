// Servers and clients that tests run inside their namespaces: node peers.js ROLE [ARGUMENTS]
import { createHash } from "node:crypto";
import { createSocket } from "node:dgram";
import { on, once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";

/** Its length is prime, so a misplaced segment changes the sum. */
const BLOCK = createHash("shake128", { outputLength: 1_000_003 }).digest();
const Port = { http: 8000, summing: 8001, endsFirst: 8002, resets: 8003, neverReads: 8004, floods: 8005, echo: 8007 };

function* noise(length) {
  for (let left = length; left > 0; left -= BLOCK.length) yield BLOCK.subarray(0, left);
}

async function sum(chunks) {
  const hash = createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

const incoming = (socket) => socket.iterator({ destroyOnReturn: false });

/** Writes until the other end has taken nothing for a while, and returns how much it took. */
async function writeUntilStalled(socket) {
  const write = () => new Promise((resolve) => socket.write(BLOCK, () => resolve(true)));
  let megabytes = 0;
  while (megabytes < 200 && (await Promise.race([write(), sleep(500)]))) megabytes++;
  return megabytes;
}

const TCP_SERVERS = {
  summing: async (socket) => socket.end(await sum(incoming(socket))),
  endsFirst: async (socket) => console.log(`after ending, read ${await sum(socket.end("first"))}`),
  resets: (socket) => socket.once("data", () => socket.write("last words", () => socket.resetAndDestroy())),
  neverReads: () => {},
  floods: async (socket) => console.log(`stalled after ${await writeUntilStalled(socket)} MB`),
};

async function open(host, port) {
  const socket = connect({ host, port: Port[port], allowHalfOpen: true });
  await once(socket, "connect");
  return socket;
}

const ROLES = {
  /** GET /N is N bytes of noise, a POST answers with its body's sum, and any other path with the client's address. */
  async serve() {
    const http = createHttpServer(async (request, response) => {
      const length = Number(request.url.slice(1));
      if (request.method === "POST") response.end(await sum(request));
      else if (!length) response.end(request.socket.remoteAddress.replace("::ffff:", ""));
      else Readable.from(noise(length)).pipe(response.setHeader("content-length", length));
    }).listen(Port.http);
    const tcp = Object.entries(TCP_SERVERS).map(([name, serve]) =>
      createServer({ allowHalfOpen: true }, (socket) => {
        serve(socket.on("error", ({ code }) => console.log(`${name}: ${code}`)));
      }).listen(Port[name], "0.0.0.0"),
    );
    const echo = createSocket("udp4", (message, from) => echo.send(message, from.port, from.address)).bind(Port.echo);
    await Promise.all([http, ...tcp, echo].map((server) => once(server, "listening")));
    return "serving";
  },

  sum: (length) => sum(noise(Number(length))),

  /** Sends noise, ends, and only then gets the answer. */
  async upload(host, length) {
    const socket = await open(host, "summing");
    Readable.from(noise(Number(length))).pipe(socket);
    return (await socket.toArray()).join("");
  },

  async writeAfterEnd(host, length) {
    const socket = await open(host, "endsFirst");
    const text = (await Readable.from(incoming(socket)).toArray()).join("");
    await once(Readable.from(noise(Number(length))).pipe(socket), "close");
    return text;
  },

  /** Joins two of the mediator's raw ports, and so their domains. */
  async join(...ports) {
    const [one, other] = ports.map((port) => connect({ host: "127.0.0.1", port, noDelay: true }));
    await Promise.all([once(one, "connect"), once(other, "connect")]);
    one.pipe(other).pipe(one);
    return "joined";
  },

  /** Sends one frame into a raw port. */
  async inject(port, hex) {
    const message = Buffer.from((hex.length / 2).toString(16).padStart(8, "0") + hex, "hex");
    await once(connect(Number(port), "127.0.0.1").end(message).resume(), "close");
    return "sent";
  },

  async flood(host) {
    const socket = await open(host, "neverReads");
    const megabytes = await writeUntilStalled(socket);
    socket.destroy();
    return megabytes;
  },

  /** Reads nothing until its own input ends, and then resets the connection. */
  async stall(host) {
    const socket = await open(host, "floods");
    await process.stdin.toArray();
    socket.resetAndDestroy();
    return "reset";
  },

  /** Sends to a closed port and an open one in turn, from one socket, and counts the echoes. */
  async echoBetweenRefusals(host, count) {
    const socket = createSocket("udp4");
    const echoes = on(socket, "message", { signal: AbortSignal.timeout(30_000) });
    for (let sent = 0; sent < count; sent++) for (const port of [9, Port.echo]) socket.send("x", port, host);
    let heard = 0;
    for await (const _ of echoes) if (++heard === Number(count)) break;
    socket.close();
    return heard;
  },

  async echo(host, length, port = Port.echo) {
    const socket = createSocket("udp4");
    const message = BLOCK.subarray(0, Number(length));
    socket.send(message, Number(port), host);
    const [reply, from] = await once(socket, "message", { signal: AbortSignal.timeout(30_000) });
    socket.close();
    return `${reply.equals(message) ? "same" : "changed"} from ${from.address}`;
  },
};

const [role, ...parameters] = process.argv.slice(2);
console.log(String(await ROLES[role](...parameters)));
