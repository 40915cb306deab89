/** The asynchronous schedule: a ring of queue heads, each with a chain of transfer descriptors (EHCI 1.0, 4.10). */
import type { PhysicalMemory } from "@simlab/machine";
import { readWords, writeWords } from "../storage/guest-words.ts";
import type { Refusal, UsbDevice } from "../usb/usb-device.ts";
import { Status } from "./registers.ts";

/** In words. A queue head ends with a copy of the descriptor that it is working on. */
const Head = { link: 0, endpoint: 1, current: 3, overlay: 4, words: 12 } as const;
const Descriptor = { next: 0, alternate: 1, token: 2, pages: 3, words: 8 } as const;
const Token = {
  noResponse: 0x08,
  bufferError: 0x20,
  halted: 0x40,
  active: 0x80,
  interrupt: 0x8000,
  toggle: 0x80000000,
} as const;
const Kind = { out: 0, in: 1, setup: 2 } as const;
const LENGTH_SHIFT = 16;
const LENGTH_MASK = 0x7fff;
const TOGGLE_FROM_DESCRIPTOR = 0x4000;
const TERMINATE = 1;
const PAGE_BYTES = 4096;
const PAGES = 5;
/** Bounds on one pass, whatever a guest has linked together. */
const Most = { heads: 64, descriptors: 64 } as const;

const addressIn = (pointer: number): number => pointer - (pointer & 0x1f);
const bytesLeft = (token: number): number => (token >>> LENGTH_SHIFT) & LENGTH_MASK;

/** One walk around the ring. */
export class SchedulePass {
  /** For USBSTS. */
  causes = 0;
  retired = 0;

  constructor(
    private readonly memory: PhysicalMemory,
    private readonly deviceAt: (address: number) => UsbDevice | undefined,
  ) {}

  run(first: number): void {
    const visited = new Set<number>();
    for (let address = first; !visited.has(address) && visited.size < Most.heads; ) {
      visited.add(address);
      const head = readWords(this.memory, address, Head.words);
      this.serve(address, head);
      if (head[Head.link] & TERMINATE) return;
      address = addressIn(head[Head.link]);
    }
  }

  private serve(address: number, head: Uint32Array): void {
    const overlay = head.subarray(Head.overlay);
    while (this.retired < Most.descriptors && !(overlay[Descriptor.token] & Token.halted)) {
      if (!(overlay[Descriptor.token] & Token.active) && !this.advance(head, overlay)) return;
      const isDone = this.execute(head[Head.endpoint], overlay);
      writeWords(this.memory, address + Head.current * 4, head.subarray(Head.current));
      if (!isDone) return;
      writeWords(this.memory, addressIn(head[Head.current]) + Descriptor.token * 4, [overlay[Descriptor.token]]);
      this.retired++;
    }
  }

  /** Loads the next descriptor, if it is active. After a short packet that is the alternate one. */
  private advance(head: Uint32Array, overlay: Uint32Array): boolean {
    const [next, alternate, token] = overlay;
    const pointer = bytesLeft(token) > 0 && !(alternate & TERMINATE) ? alternate : next;
    if (pointer & TERMINATE) return false;
    const descriptor = readWords(this.memory, addressIn(pointer), Descriptor.words);
    if (!(descriptor[Descriptor.token] & Token.active)) return false;
    if (!(head[Head.endpoint] & TOGGLE_FROM_DESCRIPTOR)) {
      descriptor[Descriptor.token] = (descriptor[Descriptor.token] & ~Token.toggle) | (token & Token.toggle);
    }
    head[Head.current] = addressIn(pointer);
    overlay.set(descriptor);
    return true;
  }

  /** False if the device is not ready. */
  private execute(endpoint: number, overlay: Uint32Array): boolean {
    const token = overlay[Descriptor.token];
    const length = bytesLeft(token);
    const device = this.deviceAt(endpoint & 0x7f);
    const fits = (overlay[Descriptor.pages] % PAGE_BYTES) + length <= (PAGES - ((token >> 12) & 7)) * PAGE_BYTES;
    const moved = device && fits ? this.transfer(device, (endpoint >> 8) & 0xf, overlay) : "stall";
    if (moved === "nak") return false;
    let result = token & ~Token.active;
    if (moved === "stall") {
      result |= Token.halted | (device ? 0 : Token.noResponse) | (fits ? 0 : Token.bufferError);
      this.causes |= Status.failed;
    } else {
      const packets = Math.max(1, Math.ceil(moved / Math.max(1, (endpoint >> 16) & 0x7ff)));
      result = (result - (moved << LENGTH_SHIFT)) ^ (packets & 1 ? Token.toggle : 0);
      if (moved < length) this.causes |= Status.completed;
    }
    if (token & Token.interrupt) this.causes |= Status.completed;
    overlay[Descriptor.token] = result;
    return true;
  }

  private transfer(device: UsbDevice, endpoint: number, overlay: Uint32Array): number | Refusal {
    const token = overlay[Descriptor.token];
    const kind = (token >> 8) & 3;
    if (kind === Kind.in) {
      const answer = device.toHost(endpoint, bytesLeft(token));
      if (typeof answer === "string") return answer;
      eachPage(overlay, answer, (address, part) => this.memory.write(address, part));
      return answer.length;
    }
    const data = new Uint8Array(bytesLeft(token));
    eachPage(overlay, data, (address, part) => this.memory.read(address, part));
    if (kind === Kind.setup) device.setup(data);
    const handshake = kind === Kind.out ? device.fromHost(endpoint, data) : kind === Kind.setup ? "ack" : "stall";
    return handshake === "ack" ? data.length : handshake;
  }
}

function eachPage(overlay: Uint32Array, data: Uint8Array, visit: (address: number, part: Uint8Array) => void): void {
  let page = Descriptor.pages + ((overlay[Descriptor.token] >> 12) & 7);
  for (let done = 0, offset = overlay[Descriptor.pages] % PAGE_BYTES; done < data.length; page++, offset = 0) {
    const part = data.subarray(done, done + PAGE_BYTES - offset);
    visit(overlay[page] - (overlay[page] % PAGE_BYTES) + offset, part);
    done += part.length;
  }
}
