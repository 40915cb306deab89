// The far end of the NAT benchmark: node meter.js SOURCE_PORT SINK_PORT SECONDS
// It prints each connection's rate when that closes, so that the time includes emptying every buffer on the way.
import { once } from "node:events";
import { createServer } from "node:net";

const [sourcePort, sinkPort, seconds] = process.argv.slice(2).map(Number);
const CHUNK = Buffer.alloc(1 << 20, "simlab");
let connections = 0;

/** @param {(socket: import("node:net").Socket, start: number) => void} serve */
function metered(serve) {
  return createServer((socket) => {
    const [number, start] = [++connections, performance.now()];
    socket.on("close", () => {
      const megabits = ((socket.bytesRead + socket.bytesWritten) * 8) / 1e6;
      console.log(`connection ${number}: ${megabits / ((performance.now() - start) / 1000)} Mbit/s`);
    });
    serve(socket.resume(), start);
  });
}

const source = metered((socket, start) => {
  const write = () => (performance.now() - start < seconds * 1000 ? socket.write(CHUNK, write) : socket.end());
  write();
});
await Promise.all(
  [source.listen(sourcePort), metered(() => {}).listen(sinkPort)].map((server) => once(server, "listening")),
);
console.log("metering");
