import { deviceType } from "@simlab/machine";
import { command, hexByte } from "../command-parts.ts";

const PORT = 0x80;
const REMEMBERED = 32;

/** Shows the progress codes that firmware writes. A repeat of the last code, as in a delay loop, is not listed. */
export const port80 = deviceType({}, () => {
  const fields = { codes: new Uint8Array(REMEMBERED), count: 0 };
  const latest = (): number => fields.codes[REMEMBERED - 1];
  return {
    fields,
    ports: [
      {
        base: PORT,
        length: 1,
        read: latest,
        write(_offset, _size, value) {
          if (fields.count > 0 && (value & 0xff) === latest()) return;
          fields.codes.copyWithin(0, 1)[REMEMBERED - 1] = value;
          fields.count = Math.min(fields.count + 1, REMEMBERED);
        },
      },
    ],
    commands: {
      getCodes: command([], `Shows the last ${REMEMBERED} codes in hex, the oldest first.`, () =>
        Array.from(fields.codes.subarray(REMEMBERED - fields.count), hexByte).join(" "),
      ),
    },
    // The codes from before a reset are often the interesting ones.
    reset() {},
  };
});
