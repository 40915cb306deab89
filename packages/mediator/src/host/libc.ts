// The few system calls that Node lacks, through the optional package koffi. Nothing is loaded until one is needed.
import { createRequire } from "node:module";
import { getSystemErrorMap } from "node:util";

type Koffi = typeof import("koffi");

export interface Poll {
  start(ready: () => void): void;
  close(): void;
}

/** Each call throws an error with a `code`, as Node's own do. */
export interface Libc {
  socket(family: number, type: number, protocol: number): number;
  bind(descriptor: number, address: Uint8Array, length: number): number;
  connect(descriptor: number, address: Uint8Array, length: number): number;
  setsockopt(descriptor: number, level: number, name: number, value: Uint8Array, length: number): number;
  sendto(
    descriptor: number,
    data: Uint8Array,
    length: number,
    flags: number,
    address: Uint8Array,
    addressLength: number,
  ): number;
  ioctl(descriptor: number, request: number, argument: Uint8Array): number;
  /** Receives one message, its ancillary data and, into `name`, its address. Returns the lengths of the first two. */
  receiveMessage(
    descriptor: number,
    data: Uint8Array,
    ancillary: Uint8Array,
    options?: { name: Uint8Array; flags: number },
  ): [number, number];
  /** Makes the descriptor non-blocking, and has the event loop call `ready` while it is readable or in error. */
  poll(descriptor: number, ready: () => void): Poll;
}

/** koffi may change `node.poll` in any release, so package.json pins this one. */
export const KOFFI_VERSION = "3.3.4";

let loaded: Libc | Error | undefined;

export function libc(): Libc {
  loaded ??= load();
  if (loaded instanceof Error) throw loaded;
  return loaded;
}

function load(): Libc | Error {
  try {
    return declare(createRequire(import.meta.url)("koffi"));
  } catch (error) {
    const advice = `Run: npm install koffi@${KOFFI_VERSION}`;
    return new Error(`it needs the optional package "koffi", which did not load. ${advice}`, { cause: error });
  }
}

function declare(koffi: Koffi): Libc {
  const library = koffi.load(null);
  const call = (result: string, name: string, parameters: string) => {
    const native = library.func(`${result} ${name}(${parameters})`);
    return (...values: unknown[]): number => {
      const returned = Number(native(...values));
      if (returned >= 0) return returned;
      const [code, cause] = getSystemErrorMap().get(-koffi.errno()) ?? ["UNKNOWN", "unknown error"];
      throw Object.assign(new Error(`${name}: ${cause}`), { code });
    };
  };
  const vector = koffi.struct({ base: "void *", length: "size_t" });
  koffi.struct("msghdr", {
    name: "void *",
    nameLength: "uint32_t",
    vectors: koffi.pointer(vector),
    vectorCount: "size_t",
    ancillary: "void *",
    ancillaryLength: "size_t",
    flags: "int",
  });
  const ioctl = call("int", "ioctl", "int, unsigned long, ...");
  const recvmsg = call("intptr_t", "recvmsg", "int, _Inout_ msghdr *, int");
  return {
    socket: call("int", "socket", "int, int, int"),
    bind: call("int", "bind", "int, void *, uint32_t"),
    connect: call("int", "connect", "int, void *, uint32_t"),
    setsockopt: call("int", "setsockopt", "int, int, int, void *, uint32_t"),
    sendto: call("intptr_t", "sendto", "int, void *, size_t, int, void *, uint32_t"),
    ioctl: (descriptor, request, argument) => ioctl(descriptor, request, "void *", argument),
    receiveMessage(descriptor, data, ancillary, options) {
      const vectors = { base: data, length: data.length };
      const header = {
        name: options?.name ?? null,
        nameLength: options?.name.length ?? 0,
        vectors,
        vectorCount: 1,
        ancillary,
        ancillaryLength: ancillary.length,
        flags: 0,
      };
      return [recvmsg(descriptor, header, options?.flags ?? 0), Number(header.ancillaryLength)];
    },
    poll: (descriptor, ready) => koffi.node.poll(descriptor, ready),
  };
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

export function isPermissionError(error: unknown): boolean {
  return errorCode(error) === "EPERM" || errorCode(error) === "EACCES";
}
