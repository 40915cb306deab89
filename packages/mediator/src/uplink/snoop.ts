// Snooping through a Linux packet socket: see packet(7).
import { closeSync } from "node:fs";
import { EtherType, MAC_LENGTH, VLAN_TAG_LENGTH, writeUint16 } from "@simlab/wire";
import { isPermissionError, libc } from "../host/libc.ts";
import { chooseAdapter } from "./adapters.ts";
import type { HostAdapter } from "./host-adapter.ts";
import { isUp, Request, requestAbout } from "./interface-request.ts";
import { finishOffloads, LARGEST_MESSAGE } from "./offload.ts";

const AF_PACKET = 17;
const SOCK_RAW = 3;
const SOCK_CLOEXEC = 0x80000;
const ETH_P_ALL = 0x0003;
const ARPHRD_ETHER = 1;
const SOL_SOCKET = 1;
const SO_RCVBUF = 8;
const SOL_PACKET = 263;
const PacketOption = { addMembership: 1, auxiliaryData: 8, offloadHeader: 15 } as const;
const PACKET_MR_PROMISC = 1;
const SOCKADDR_LL_LENGTH = 20;
const RECEIVE_BUFFER_BYTES = 4 << 20;

/** `struct tpacket_auxdata` is the only ancillary message that we ask for; it follows a `cmsghdr`. */
const Auxiliary = { length: 20, status: 0, tag: 16, tagType: 18 } as const;
const AUXILIARY_START = process.arch.includes("64") ? 16 : 12;
const TP_STATUS_VLAN_VALID = 0x10;

/** The kernel never shows a packet socket the frames that it sent itself, so none of ours comes back. */
export function openSnoop(name: string, warn: (message: string) => void): HostAdapter {
  const descriptor = openSocket(chooseAdapter(name));
  if (!isUp(name)) warn(`${name} is down. As root, run: ip link set ${name} up`);
  const incoming = new Uint8Array(LARGEST_MESSAGE);
  const ancillary = Buffer.alloc(2 * (AUXILIARY_START + Auxiliary.length));
  return {
    descriptor,
    read(emit) {
      const [length, ancillaryLength] = libc().receiveMessage(descriptor, incoming, ancillary);
      const tag = strippedTag(ancillary.subarray(AUXILIARY_START, ancillaryLength));
      const emitTagged = (frame: Uint8Array): void =>
        emit(tag ? Buffer.concat([frame.subarray(0, 2 * MAC_LENGTH), tag, frame.subarray(2 * MAC_LENGTH)]) : frame);
      return length < incoming.length && finishOffloads(incoming.subarray(0, length), emitTagged);
    },
  };
}

/** The kernel takes the VLAN tag out of a frame and reports it on the side. */
function strippedTag(auxiliary: Buffer): Uint8Array | undefined {
  if (auxiliary.length < Auxiliary.length || !(auxiliary.readUInt32LE(Auxiliary.status) & TP_STATUS_VLAN_VALID)) return;
  const tag = new Uint8Array(VLAN_TAG_LENGTH);
  writeUint16(tag, 0, auxiliary.readUInt16LE(Auxiliary.tagType) || EtherType.vlan);
  writeUint16(tag, 2, auxiliary.readUInt16LE(Auxiliary.tag));
  return tag;
}

function openSocket(name: string): number {
  const index = requestAbout(name, Request.getIndex);
  if ((requestAbout(name, Request.getHardwareAddress) & 0xffff) !== ARPHRD_ETHER)
    throw new Error("it is not an Ethernet adapter");
  const descriptor = createSocket();
  const setOption = (level: number, option: number, ...words: number[]): void => {
    const value = new Uint8Array(Uint32Array.from(words).buffer);
    libc().setsockopt(descriptor, level, option, value, value.length);
  };
  try {
    setOption(SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    setOption(SOL_PACKET, PacketOption.offloadHeader, 1);
    setOption(SOL_PACKET, PacketOption.auxiliaryData, 1);
    // This `packet_mreq` keeps the adapter promiscuous exactly as long as the socket is open, even after a kill.
    setOption(SOL_PACKET, PacketOption.addMembership, index, PACKET_MR_PROMISC, 0, 0);
    const address = Buffer.alloc(SOCKADDR_LL_LENGTH);
    address.writeUInt16LE(AF_PACKET, 0);
    address.writeUInt16BE(ETH_P_ALL, 2);
    address.writeUInt32LE(index, 4);
    libc().bind(descriptor, address, address.length);
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  return descriptor;
}

function createSocket(): number {
  try {
    // With protocol 0 it receives nothing until it is bound, and so nothing of other adapters.
    return libc().socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
  } catch (error) {
    if (!isPermissionError(error)) throw error;
    throw new Error(
      "that needs the capability CAP_NET_RAW. Run as root, or under systemd with AmbientCapabilities=CAP_NET_RAW",
    );
  }
}
