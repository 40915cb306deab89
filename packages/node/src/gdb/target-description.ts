/** The registers as gdb knows them, in the order of their numbers. */

export interface GdbRegister {
  readonly name: string;
  /** The inspector's name for it. */
  readonly source: string;
  readonly bytes: number;
  readonly type: string;
}

/** Each word is gdb's name, followed by `=` and ours if they differ. */
function registers(words: string, bytes: number, type: string): GdbRegister[] {
  return words.split(" ").map((word) => {
    const [name, source = name] = word.split("=");
    return { name, source, bytes, type };
  });
}

const numbered = (prefix: string, first: number, count: number): string =>
  Array.from({ length: count }, (_, index) => prefix + (first + index)).join(" ");

const FLAG_BITS = { CF: 0, PF: 2, AF: 4, ZF: 6, SF: 7, TF: 8, IF: 9, DF: 10, OF: 11, NT: 14, RF: 16, VM: 17, AC: 18 };
const FLAGS_TYPE = `<flags id="flags" size="4">${Object.entries(FLAG_BITS)
  .map(([name, bit]) => `<field name="${name}" start="${bit}" end="${bit}"/>`)
  .join("")}</flags>`;

const LANES = {
  v4_float: ["ieee_single", 4],
  v2_double: ["ieee_double", 2],
  v16_int8: ["int8", 16],
  v8_int16: ["int16", 8],
  v4_int32: ["int32", 4],
  v2_int64: ["int64", 2],
};
const VECTOR_TYPE = [
  ...Object.entries(LANES).map(([name, [type, count]]) => `<vector id="${name}" type="${type}" count="${count}"/>`),
  '<union id="vector">',
  ...Object.keys(LANES).map((name) => `<field name="${name}" type="${name}"/>`),
  '<field name="uint128" type="uint128"/></union>',
].join("");

/** As gdb names them. */
export const ARCHITECTURES = ["i386:x86-64", "i386", "i8086"] as const;
export type Architecture = (typeof ARCHITECTURES)[number];

export interface TargetDescription {
  readonly registers: readonly GdbRegister[];
  readonly xml: string;
}

const GENERAL_64 = [
  ...registers("rax rbx rcx rdx rsi rdi", 8, "int64"),
  ...registers("rbp rsp", 8, "data_ptr"),
  ...registers(numbered("r", 8, 8), 8, "int64"),
  ...registers("rip", 8, "code_ptr"),
];
const GENERAL_32 = [
  ...registers("eax ecx edx ebx", 4, "int32"),
  ...registers("esp ebp", 4, "data_ptr"),
  ...registers("esi edi", 4, "int32"),
  ...registers("eip", 4, "code_ptr"),
];

function features(isWide: boolean): { name: string; types?: string; members: GdbRegister[] }[] {
  const bases = registers("fs_base=fs.base gs_base=gs.base", 8, "int64");
  return [
    {
      name: "org.gnu.gdb.i386.core",
      types: FLAGS_TYPE,
      members: [
        ...(isWide ? GENERAL_64 : GENERAL_32),
        ...registers("eflags", 4, "flags"),
        ...registers("cs ss ds es fs gs", 4, "int32"),
        ...registers(numbered("st", 0, 8), 10, "i387_ext"),
        ...registers("fctrl fstat ftag fiseg fioff foseg fooff fop", 4, "int32"),
      ],
    },
    {
      name: "org.gnu.gdb.i386.sse",
      types: VECTOR_TYPE,
      members: [...registers(numbered("xmm", 0, isWide ? 16 : 8), 16, "vector"), ...registers("mxcsr", 4, "int32")],
    },
    ...(isWide ? [{ name: "org.gnu.gdb.i386.segments", members: bases }] : []),
    { name: "simlab.system", members: registers("k_gs_base=kernelgs.base cr0 cr2 cr3 cr4 cr8 efer", 8, "int64") },
  ];
}

export function describeTarget(architecture: Architecture): TargetDescription {
  const all = features(architecture === "i386:x86-64");
  const xml = [
    `<?xml version="1.0"?><target version="1.0"><architecture>${architecture}</architecture>`,
    ...all.flatMap(({ name, types = "", members }) => [
      `<feature name="${name}">${types}`,
      ...members.map((member) => `<reg name="${member.name}" bitsize="${8 * member.bytes}" type="${member.type}"/>`),
      "</feature>",
    ]),
    "</target>",
  ].join("\n");
  return { registers: all.flatMap(({ members }) => members), xml };
}
