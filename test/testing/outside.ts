// "The real network" of the gateway's tests and benchmark: a namespace with servers of our own, and no way out.
import { resolve } from "node:path";
import { Namespace, type Program } from "./namespace.ts";

export const PEERS = resolve("test/testing/peers.js");
/** Both are from a range that is set aside for documentation. */
export const SERVER = "203.0.113.1";
const NAME_SERVER = "203.0.113.53";

const RECORDS = [
  `--host-record=files.example.test,${SERVER},2001:db8::1`,
  "--mx-host=example.test,mail.example.test,7",
  "--srv-host=_lab._tcp.example.test,files.example.test,8000",
  "--dns-rr=odd.example.test,65280,c0ffee",
  `--txt-record=long.example.test,${Array(3).fill("x".repeat(250)).join(",")}`,
];

export interface Outside {
  readonly host: Namespace;
  readonly servers: Program;
}

/** Its /etc/resolv.conf names its own dnsmasq, which knows only example.test and `moreRecords`. */
export async function createOutside(moreRecords: string[] = []): Promise<Outside> {
  const host = await Namespace.create();
  await host.run(`
    ip address add ${SERVER}/32 dev lo
    ip address add ${NAME_SERVER}/32 dev lo
    file=$(mktemp)
    echo nameserver ${NAME_SERVER} > "$file"
    mount --bind "$file" /etc/resolv.conf
    rm "$file"`);
  const isolated = ["--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--local=/test/"];
  const names = host.start(
    "dnsmasq",
    ...isolated,
    "--bind-interfaces",
    `--listen-address=${NAME_SERVER}`,
    ...RECORDS,
    ...moreRecords,
  );
  const servers = host.start(process.execPath, PEERS, "serve");
  await Promise.all([names.printed(/started/), servers.printed(/serving/)]);
  return { host, servers };
}

export async function startMediator(namespace: Namespace, ...flags: string[]): Promise<Program> {
  const mediator = namespace.start(process.execPath, resolve("dist/simlab-mediator.js"), ...flags);
  await mediator.printed(/"listening"/);
  return mediator;
}
