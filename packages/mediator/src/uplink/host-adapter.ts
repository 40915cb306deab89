/** An open TAP device or packet socket. Each message on it is an offload header, then a frame. */
export interface HostAdapter {
  readonly descriptor: number;
  /** Emits the frames of the next message. Returns false if it was unusable, and throws EAGAIN if there is none. */
  read(emit: (frame: Uint8Array) => void): boolean;
}
