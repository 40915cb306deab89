import assert from "node:assert/strict";
import {
  CaptureError,
  compileFilter,
  FilterError,
  PcapEncoder,
  PcapngEncoder,
  readCapture,
  summarizeFrame,
} from "@simlab/wire";
import { sampleFrames } from "./frames.ts";
import type { FuzzTarget } from "./target.ts";

const FRAMES = sampleFrames();
const FILTERS = [
  "tcp port (80 or 443) and not src net 10.0.0.0/8 or ether host fa:cd:21:0:0:1",
  "vlan 7 and (tcp[tcpflags] & (tcp-syn|tcp-ack) != 0 || !ip6 multicast)",
  "(ip[2:2] - ((ip[0]&0xf)<<2)) / udp[4:2] % 3 >= -len and portrange 1-99 or less 70",
  "src or dst net fe80::/10 or ip proto \\udp or net 10.1.0.0 mask 255.255.0.0",
];

export const captureFiles: FuzzTarget = {
  samples: () =>
    [new PcapEncoder(), new PcapngEncoder()].map((encoder) =>
      Buffer.concat([
        encoder.header(),
        ...FRAMES.map((frame, index) => encoder.record(frame, index, `port${index % 3}`)),
      ]),
    ),
  run(input) {
    for (const { frame, originalLength } of readCapture(input, () => {}))
      assert.doesNotMatch(summarizeFrame(frame, originalLength), /undefined|NaN|\n/);
  },
  refusal: CaptureError,
};

export const filters: FuzzTarget = {
  samples: () => FILTERS.map((text) => Buffer.from(text)),
  run(input) {
    const matches = compileFilter(Buffer.from(input).toString());
    for (const frame of FRAMES) assert.equal(typeof matches(frame.subarray(0, input.length)), "boolean");
  },
  refusal: FilterError,
};
