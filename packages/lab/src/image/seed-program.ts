/**
 * /sbin/simlab-seed: credits a seed to the kernel's random generator and makes it take effect at once.
 * Without that, the first reader of /dev/urandom spins for a second of lab time. It takes two ioctls, which BusyBox
 * cannot make, and users need no compiler, so the program is spelt out here.
 * Standard input is a `struct rand_pool_info` (see `seedRecord`) and standard output is /dev/urandom.
 */
const INSTRUCTIONS = [
  "48 83 ec 40", //    sub rsp, 64
  "48 89 e6", //       mov rsi, rsp
  "31 ff", //          xor edi, edi
  "ba 40 00 00 00", // mov edx, 64
  "31 c0", //          xor eax, eax
  "0f 05", //          syscall: read(0, rsp, 64)
  "ff c7", //          inc edi
  "be 03 52 08 40", // mov esi, RNDADDENTROPY
  "48 89 e2", //       mov rdx, rsp
  "b8 10 00 00 00", // mov eax, 16
  "0f 05", //          syscall: ioctl(1, RNDADDENTROPY, rsp)
  "be 07 52 00 00", // mov esi, RNDRESEEDCRNG
  "b8 10 00 00 00", // mov eax, 16
  "0f 05", //          syscall: ioctl(1, RNDRESEEDCRNG)
  "89 c7", //          mov edi, eax
  "b8 3c 00 00 00", // mov eax, 60
  "0f 05", //          syscall: exit(the last result)
];
const LOAD_ADDRESS = 0x400000;
const FILE_HEADER_SIZE = 64;
const PROGRAM_HEADER_SIZE = 56;

function littleEndian(size: number, value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes.subarray(0, size);
}

export function seedProgram(): Buffer {
  const code = Buffer.from(INSTRUCTIONS.join("").replaceAll(" ", ""), "hex");
  const codeOffset = FILE_HEADER_SIZE + PROGRAM_HEADER_SIZE;
  const fields: Record<string, [size: number, value: number]> = {
    e_type: [2, 2],
    e_machine: [2, 62],
    e_version: [4, 1],
    e_entry: [8, LOAD_ADDRESS + codeOffset],
    e_phoff: [8, FILE_HEADER_SIZE],
    e_shoff: [8, 0],
    e_flags: [4, 0],
    e_ehsize: [2, FILE_HEADER_SIZE],
    e_phentsize: [2, PROGRAM_HEADER_SIZE],
    e_phnum: [2, 1],
    e_shentsize: [2, 0],
    e_shnum: [2, 0],
    e_shstrndx: [2, 0],
    p_type: [4, 1],
    p_flags: [4, 5],
    p_offset: [8, 0],
    p_vaddr: [8, LOAD_ADDRESS],
    p_paddr: [8, LOAD_ADDRESS],
    p_filesz: [8, codeOffset + code.length],
    p_memsz: [8, codeOffset + code.length],
    p_align: [8, 0x1000],
  };
  const identity = Buffer.from("\x7fELF\x02\x01\x01".padEnd(16, "\0"), "latin1");
  return Buffer.concat([identity, ...Object.values(fields).map((field) => littleEndian(...field)), code]);
}

/** The program's input for a seed of 32 bytes. */
export function seedRecord(seed: Uint8Array): Buffer {
  return Buffer.concat([littleEndian(4, seed.length * 8), littleEndian(4, seed.length), seed]);
}
