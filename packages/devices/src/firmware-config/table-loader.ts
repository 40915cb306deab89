/** The script that has firmware place our ACPI tables in its own memory, and mend their addresses and checksums. */
import { type AcpiImage, ascii, doubleWord } from "@simlab/machine";

const NAME_BYTES = 56;
const STEP_BYTES = 128;
const Step = { allocate: 1, addPointer: 2, addChecksum: 3 } as const;
const Zone = { high: 1, biosSegment: 2 } as const;
const ROOT = "etc/acpi/rsdp";
const TABLES = "etc/acpi/tables";
const POINTER_BYTES = 4;
const Alignment = { root: 16, tables: 64 } as const;

export const fileName = (name: string): number[] => ascii(name.padEnd(NAME_BYTES, "\0"));

function step(kind: number, file: string, ...rest: number[][]): number[] {
  const bytes = [...doubleWord(kind), ...fileName(file), ...rest.flat()];
  return Array.from({ length: STEP_BYTES }, (_, index) => bytes[index] ?? 0);
}

/** `image` must have been built for address 0. */
export function acpiFiles({ bytes, root, pointers, checksums }: AcpiImage): Record<string, number[]> {
  const pointer = (file: string, at: number): number[] =>
    step(Step.addPointer, file, fileName(TABLES), doubleWord(at), [POINTER_BYTES]);
  const checksum = (file: string, ...places: number[]): number[] =>
    step(Step.addChecksum, file, places.flatMap(doubleWord));
  return {
    [ROOT]: [...bytes.subarray(0, root.length)],
    [TABLES]: [...bytes].fill(0, 0, root.length),
    "etc/table-loader": [
      step(Step.allocate, ROOT, doubleWord(Alignment.root), [Zone.biosSegment]),
      step(Step.allocate, TABLES, doubleWord(Alignment.tables), [Zone.high]),
      pointer(ROOT, root.pointer),
      ...pointers.map((at) => pointer(TABLES, at)),
      checksum(ROOT, root.checksum, 0, root.length),
      ...checksums.map((table) => checksum(TABLES, table.checksum, table.start, table.length)),
    ].flat(),
  };
}
