import { readFileSync } from "node:fs";
import { InputError, withFileErrors } from "@simlab/machine";
import type { GuestSymbol } from "./symbols.ts";

const ELF_MAGIC = "\x7fELF";
const ELF_CLASS = 4;
const ELF_CLASS_64 = 2;
/** Where the fields lie, in each class of file. */
const ELF_32 = {
  header: { sections: 32, sectionCount: 48 },
  section: { type: 4, offset: 16, size: 20, link: 24, bytes: 40 },
  symbol: { value: 4, size: 8, info: 12, section: 14, bytes: 16 },
};
const ELF_64 = {
  header: { sections: 40, sectionCount: 60 },
  section: { type: 4, offset: 24, size: 32, link: 40, bytes: 64 },
  symbol: { value: 8, size: 16, info: 4, section: 6, bytes: 24 },
};
/** SHT_SYMTAB, or failing that SHT_DYNSYM. */
const TABLE_TYPES = [2, 11];
/** STT_NOTYPE, STT_OBJECT and STT_FUNC come first. */
const LAST_NAMED_TYPE = 2;
const FIRST_RESERVED_SECTION = 0xff00;

/** An address, then a length or the letter of a type, then a name and perhaps a kernel module. */
const SYMBOL_LINE = /^(?:0x)?([0-9a-f]{1,16})\s+(?:0x)?([0-9a-f]{1,12}|[a-z?])\s+(\S+)(?:\s+\[\S+\])?$/i;

function elfSymbols(file: Buffer): GuestSymbol[] {
  const isWide = file[ELF_CLASS] === ELF_CLASS_64;
  const { header, section, symbol } = isWide ? ELF_64 : ELF_32;
  const word = (at: number): bigint => (isWide ? file.readBigUInt64LE(at) : BigInt(file.readUInt32LE(at)));
  const sectionAt = (index: number): number => Number(word(header.sections)) + index * section.bytes;
  const sections = Array.from({ length: file.readUInt16LE(header.sectionCount) }, (_, index) => sectionAt(index));
  const [table] = TABLE_TYPES.flatMap((type) => sections.filter((at) => file.readUInt32LE(at + section.type) === type));
  if (table === undefined) return [];
  const names = Number(word(sectionAt(file.readUInt32LE(table + section.link)) + section.offset));
  const start = Number(word(table + section.offset));
  const end = start + Number(word(table + section.size));
  const symbols: GuestSymbol[] = [];
  for (let at = start; at < end; at += symbol.bytes) {
    const [home, nameAt] = [file.readUInt16LE(at + symbol.section), names + file.readUInt32LE(at)];
    if (home === 0 || home >= FIRST_RESERVED_SECTION || (file[at + symbol.info] & 0xf) > LAST_NAMED_TYPE) continue;
    const name = file.toString("latin1", nameAt, file.indexOf(0, nameAt));
    if (name) symbols.push({ name, address: word(at + symbol.value), length: Number(word(at + symbol.size)) });
  }
  return symbols;
}

function textSymbols(text: string, path: string): GuestSymbol[] {
  const rows = text.split(/\r\n?|\n/).flatMap((line, index) => {
    if (/^\s*(;|$|[Uwv] \S+$)/.test(line)) return [];
    const match = SYMBOL_LINE.exec(line.trim());
    if (match) return [match];
    throw new InputError(`${path}:${index + 1}: expected an address, a length or type, and a name.`);
  });
  // `b` and `d` are both lengths and types, so the file as a whole decides.
  const hasTypes = rows.every(([, , middle]) => /^[a-z?]$/i.test(middle));
  return rows.map(([, address, middle, name]) => ({
    name,
    address: BigInt(`0x${address}`),
    length: hasTypes ? 0 : Number.parseInt(middle, 16) || 0,
  }));
}

/** An ELF file, a System.map or /proc/kallsyms, or SimNow's list of addresses, lengths and names. */
export function readSymbols(path: string): GuestSymbol[] {
  const file = withFileErrors(`read the symbols in ${path}`, () => readFileSync(path));
  let symbols: GuestSymbol[];
  try {
    const isElf = file.toString("latin1", 0, ELF_MAGIC.length) === ELF_MAGIC;
    symbols = isElf ? elfSymbols(file) : textSymbols(file.toString("utf8"), path);
  } catch (error) {
    throw error instanceof RangeError ? new InputError(`${path} is a damaged ELF file.`) : error;
  }
  if (symbols.length === 0) throw new InputError(`${path} has no symbols.`);
  return symbols;
}
