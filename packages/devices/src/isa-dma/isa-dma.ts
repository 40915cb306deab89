import { deviceType } from "@simlab/machine";
import { Sockets } from "../sockets.ts";
import { DmaChip, Mode } from "./chip.ts";

/** Port 80 is left to the firmware's progress codes. */
const FIRST_PAGE_PORT = 0x81;
const PAGE_PORTS = 15;
const BYTE_CHANNEL_PAGE_PORTS = [0x87, 0x83, 0x81, 0x82];
const REGISTERS = 16;

export interface DmaResult {
  /** Zero if the channel is masked. */
  readonly bytes: number;
  readonly reachedTerminalCount: boolean;
}

/** Moves `data` to memory or fills it from there, whichever the guest has set channel 0 to 3 to do. */
export type DmaTransfer = (channel: number, data: Uint8Array) => DmaResult;

export const isaDmaSockets = new Sockets<DmaTransfer>("an isa-dma");

/** The two 8237As and their page registers. */
export const isaDma = deviceType({}, (board) => {
  const [bytes, words] = [new DmaChip(), new DmaChip()];
  const pages = new Uint8Array(PAGE_PORTS);

  isaDmaSockets.offer(board, (channel, data) => {
    const { mode, current } = bytes.fields.channels[channel];
    const page = pages[BYTE_CHANNEL_PAGE_PORTS[channel] - FIRST_PAGE_PORT] << 16;
    let [done, reachedTerminalCount] = [0, false];
    while (done < data.length && !reachedTerminalCount && bytes.isReady(channel)) {
      // A run ends where the address wraps, since the page register does not count.
      const room = mode & Mode.decrement ? 1 : 0x10000 - current.address;
      const run = data.subarray(done, done + Math.min(room, current.count + 1));
      if (mode & Mode.toMemory) board.memory.write(page + current.address, run);
      else if (mode & Mode.fromMemory) board.memory.read(page + current.address, run);
      for (const end = done + run.length; done < end; done++) reachedTerminalCount = bytes.advance(channel);
    }
    return { bytes: done, reachedTerminalCount };
  });

  return {
    fields: { bytes: bytes.fields, words: words.fields, pages },
    ports: [
      {
        base: 0x00,
        length: REGISTERS,
        bytewise: true,
        read: (offset) => bytes.read(offset),
        write: (offset, _size, value) => bytes.write(offset, value),
      },
      {
        base: 0xc0,
        length: REGISTERS * 2,
        bytewise: true,
        read: (offset) => words.read(offset >> 1),
        write: (offset, _size, value) => words.write(offset >> 1, value),
      },
      {
        base: FIRST_PAGE_PORT,
        length: PAGE_PORTS,
        bytewise: true,
        read: (offset) => pages[offset],
        write: (offset, _size, value) => pages.set([value], offset),
      },
    ],
    reset() {
      bytes.reset();
      words.reset();
    },
  };
});
