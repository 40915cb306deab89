import { closeSync, constants, openSync, readSync } from "node:fs";
import { errorCode, isPermissionError, libc } from "../host/libc.ts";
import type { HostAdapter } from "./host-adapter.ts";
import { IFF_UP, isUp, Request, requestAbout, requestOn } from "./interface-request.ts";
import { finishOffloads, LARGEST_MESSAGE, OFFLOAD_HEADER_LENGTH } from "./offload.ts";

const CLONE_DEVICE = "/dev/net/tun";
const TUNSETIFF = 0x400454ca;
const TUNSETVNETHDRSZ = 0x400454d8;
const IFF_TAP = 0x0002;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;

/** Attaches to a TAP device, or creates one that lasts until it is closed, and brings it up if it may. */
export function openTap(name: string, mtu: number | undefined, warn: (message: string) => void): HostAdapter {
  libc();
  const descriptor = openCloneDevice();
  try {
    requestOn(descriptor, TUNSETIFF, name, IFF_TAP | IFF_NO_PI | IFF_VNET_HDR);
    // A lasting device keeps the size that its last user chose.
    libc().ioctl(descriptor, TUNSETVNETHDRSZ, new Uint8Array(Uint32Array.of(OFFLOAD_HEADER_LENGTH).buffer));
  } catch (error) {
    closeSync(descriptor);
    throw explain(error, name);
  }
  try {
    if (mtu !== undefined && !isUp(name)) requestAbout(name, Request.setMtu, mtu);
    if (!isUp(name)) requestAbout(name, Request.setFlags, requestAbout(name, Request.getFlags) | IFF_UP);
  } catch {
    warn(`${name} is down. As root, run: ip link set ${name} up`);
  }
  const buffer = new Uint8Array(LARGEST_MESSAGE);
  return { descriptor, read: (emit) => finishOffloads(buffer.subarray(0, readSync(descriptor, buffer)), emit) };
}

function openCloneDevice(): number {
  try {
    return openSync(CLONE_DEVICE, constants.O_RDWR | constants.O_NONBLOCK);
  } catch (error) {
    throw new Error(
      isPermissionError(error)
        ? `this user may not open ${CLONE_DEVICE}. As root, run: chmod 666 ${CLONE_DEVICE}`
        : `${CLONE_DEVICE} is not there. Run "modprobe tun" as root, or give the container that device`,
    );
  }
}

function explain(error: unknown, name: string): unknown {
  if (isPermissionError(error)) {
    const commands = `ip tuntap add dev ${name} mode tap user ${process.getuid?.()} && ip link set ${name} up`;
    return new Error(`that needs the capability CAP_NET_ADMIN, or a device that root made for this user: ${commands}`);
  }
  if (errorCode(error) === "EBUSY") return new Error("another program is using it");
  return errorCode(error) === "EINVAL" ? new Error("an adapter of another kind has that name") : error;
}
