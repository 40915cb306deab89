import type { EthernetPort } from "@simlab/machine";

/** `adapter`, for a link that reaches it from outside: `touch` first brings a sleeping machine up to the present. */
export function wakingPort(adapter: EthernetPort, touch: () => void): EthernetPort {
  return {
    mac: adapter.mac,
    attach: (link) => adapter.attach(link),
    setCarrier(present) {
      touch();
      adapter.setCarrier(present);
    },
    receive(frame) {
      touch();
      return adapter.receive(frame);
    },
  };
}
