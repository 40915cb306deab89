/** Where a network adapter meets whatever carries its frames. Frames have no preamble and no FCS. */

/** The cable, as the adapter sees it. Both calls can come in the middle of an instruction. */
export interface EthernetLink {
  /** A finished frame, sent at this machine time in nanoseconds. The adapter reuses `frame` after the call. */
  send(frame: Uint8Array, time: number): void;
  /** The adapter has room again after `receive` returned false. */
  resume(): void;
}

/** The adapter, as the cable sees it. Call it between runs of the processor, or from a timer. */
export interface EthernetPort {
  /** The six bytes in the adapter's EEPROM. */
  readonly mac: Uint8Array;
  /** Plugs the cable in. There is no carrier until `setCarrier` says so. */
  attach(link: EthernetLink): void;
  setCarrier(present: boolean): void;
  /**
   * Takes a frame, copying what it keeps. As with a stream's `write`, false asks the link to hold further frames
   * until `resume`. A link may go on regardless: the adapter drops and counts what overflows its queue.
   */
  receive(frame: Uint8Array): boolean;
}
