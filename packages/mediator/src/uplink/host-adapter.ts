/** An open TAP device or packet socket. */
export interface HostAdapter {
  readonly descriptor: number;
  /** Emits the frames of the next message. Returns false if it was unusable, and throws EAGAIN if there is none. */
  read(emit: (frame: Uint8Array) => void): boolean;
  /** What to write to the descriptor to send `frame`. It is valid until the next call. */
  wrap(frame: Uint8Array): Uint8Array;
}
