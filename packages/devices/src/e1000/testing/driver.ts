import { benchPc } from "../../../../../test/testing/bench-pc.ts";

export const MAC = Buffer.from("facd21000001", "hex");
export const BASE = 0xe0000000;
const SLOT = 3;
const [TX_RING, RX_RING, TX_BUFFERS, RX_BUFFERS, BUFFER_SPAN] = [0x1000, 0x2000, 0x100000, 0x200000, 0x10000];
export const RING_SIZE = 16;

/** From the datasheet, so that a wrong offset in the device shows. */
const OFFSETS = {
  ...{ CTRL: 0, STATUS: 8, EECD: 0x10, EERD: 0x14, MDIC: 0x20, ICR: 0xc0, ITR: 0xc4, ICS: 0xc8, IMS: 0xd0, IMC: 0xd8 },
  ...{ RCTL: 0x100, RDBAL: 0x2800, RDLEN: 0x2808, RDH: 0x2810, RDT: 0x2818, RDTR: 0x2820, RADV: 0x282c },
  ...{ TCTL: 0x400, TDBAL: 0x3800, TDLEN: 0x3808, TDH: 0x3810, TDT: 0x3818, TIDV: 0x3820, TADV: 0x382c },
  ...{
    MPC: 0x4010,
    GPRC: 0x4074,
    GORCL: 0x4088,
    GORCH: 0x408c,
    ROC: 0x40ac,
    RXCSUM: 0x5000,
    MTA: 0x5200,
    VFTA: 0x5600,
  },
};
export const REGISTER_NAMES = Object.keys(OFFSETS);
/** Enabled, with broadcasts, and without the FCS. */
export const RCTL = 0x04008002;

export function frameTo(destination, length = 60, fill = 0x55) {
  const frame = Buffer.alloc(length, fill);
  frame.set(typeof destination === "string" ? Buffer.from(destination, "hex") : destination);
  return frame;
}

/** A small driver for an adapter whose link is up and whose rings are ready. */
export function drivenAdapter() {
  const pc = benchPc({ macs: [MAC] });
  const port = pc.machine.device("nic0").ethernet;
  const wire = { frames: [], resumes: 0 };
  port.attach({ send: (frame) => wire.frames.push(Buffer.from(frame)), resume: () => wire.resumes++ });
  port.setCarrier(true);
  pc.writeConfig(SLOT, 0x10, BASE);
  pc.writeConfig(SLOT, 0x04, 7);
  pc.wait(10_000_000);
  const get = (name) => pc.load(BASE + OFFSETS[name]);
  const set = (name, value, index = 0) => pc.store(BASE + OFFSETS[name] + index * 4, value);
  for (let index = 0; index < RING_SIZE; index++)
    pc.ram.writeUInt32LE(RX_BUFFERS + index * BUFFER_SPAN, RX_RING + index * 16);
  const rings = { TDBAL: TX_RING, TDLEN: RING_SIZE * 16, RDBAL: RX_RING, RDLEN: RING_SIZE * 16, RDT: RING_SIZE - 1 };
  for (const [name, value] of Object.entries({ ...rings, TCTL: 0xa, RCTL })) set(name, value);
  get("ICR");

  /** Hands over a descriptor whose first half is `head` and second half the two words, and returns it. */
  function post(head, word2, word3) {
    const tail = get("TDT");
    const descriptor = pc.ram.subarray(TX_RING + tail * 16).subarray(0, 16);
    descriptor.fill(0).set(head);
    descriptor.writeUInt32LE(word2 >>> 0, 8);
    descriptor.writeUInt32LE(word3 >>> 0, 12);
    set("TDT", (tail + 1) % RING_SIZE);
    return descriptor;
  }

  function postData(data, command, word3 = 0) {
    const address = TX_BUFFERS + get("TDT") * BUFFER_SPAN;
    pc.ram.set(data, address);
    return post(new Uint8Array(Uint32Array.of(address).buffer), command | data.length, word3);
  }

  /** Takes all filled receive descriptors and gives them back. */
  function reap() {
    const filled = [];
    for (;;) {
      const index = (get("RDT") + 1) % RING_SIZE;
      const at = RX_RING + index * 16;
      const [length, , status, special] = [8, 10, 12, 14].map((offset) => pc.ram.readUInt16LE(at + offset));
      if (!(status & 1)) return filled;
      filled.push({
        data: Buffer.from(pc.ram.subarray(RX_BUFFERS + index * BUFFER_SPAN).subarray(0, length)),
        status,
        special,
      });
      pc.ram[at + 12] = 0;
      set("RDT", index);
    }
  }

  return { ...pc, port, wire, get, set, post, postData, reap };
}
