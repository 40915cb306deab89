import { type Board, InputError } from "@simlab/machine";

/** A connection that is more than a pin. One device offers it, and devices later in the BSD file take it, in order. */
export class Sockets<Socket> {
  private readonly free = new WeakMap<Board, Socket[]>();

  /** `description` completes "it needs ...". */
  constructor(private readonly description: string) {}

  offer(board: Board, ...sockets: Socket[]): void {
    this.free.set(board, [...(this.free.get(board) ?? []), ...sockets]);
  }

  take(board: Board): Socket {
    const socket = this.free.get(board)?.shift();
    if (socket === undefined) throw new InputError(`it needs ${this.description} that is listed before it`);
    return socket;
  }
}
