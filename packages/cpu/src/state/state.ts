import type { Segment } from "../contract.ts";
import { CR0, CR4, CS, DPL_SHIFT, DS, EFER, ES, FLAG, GS, IOPL_SHIFT, SEGMENT, SS } from "./architecture.ts";
import * as at from "./layout.ts";

const { MODE_BIT, SEGMENT_FIELD: FIELD } = at;
const WORD = 2 ** 32;
const TYPE_MASK = SEGMENT.CODE | SEGMENT.EXPAND_DOWN;

/** Of present, accessed segments that span 4 GiB, at level 0. */
export const FLAT_ATTRIBUTES = { CODE_64: 0xa09b, CODE_32: 0xc09b, DATA: 0xc093 };

/** TypeScript's view of the processor's registers, which live in the WebAssembly memory. */
export class State {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly quads: BigUint64Array;
  readonly doubles: Float64Array;
  /** For little-endian access at any alignment. */
  readonly view: DataView;
  /** Whether a data breakpoint is enabled. */
  watchesData = false;

  constructor(buffer: ArrayBuffer) {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.quads = new BigUint64Array(buffer);
    this.doubles = new Float64Array(buffer);
    this.view = new DataView(buffer);
  }

  register(register: number): bigint {
    return this.quads[register];
  }

  /** A 16-bit write keeps the upper bits, and a 32-bit write clears them. */
  setRegister(register: number, value: bigint, bits = 64): void {
    if (bits === 16) this.view.setUint16(at.registerAddress(register), Number(value & 0xffffn), true);
    else this.quads[register] = bits === 32 ? value & 0xffffffffn : value;
  }

  get rip(): bigint {
    return this.quads[at.RIP >> 3];
  }

  set rip(value: bigint) {
    this.quads[at.RIP >> 3] = value;
  }

  /** The linear address of RIP. */
  get codeAddress(): bigint {
    return this.is64 ? this.rip : (this.rip + this.base(CS)) & 0xffffffffn;
  }

  /** Inside a helper: where execution goes on. */
  get nextIp(): bigint {
    return this.quads[at.NEXT_IP >> 3];
  }

  set nextIp(value: bigint) {
    this.quads[at.NEXT_IP >> 3] = value;
  }

  /** RFLAGS without RF and the arithmetic flags. */
  get controlFlags(): number {
    return this.words[at.CONTROL_FLAGS >> 2];
  }

  set controlFlags(value: number) {
    this.words[at.CONTROL_FLAGS >> 2] = value;
  }

  get privilege(): number {
    return this.words[at.PRIVILEGE >> 2];
  }

  set privilege(level: number) {
    this.words[at.PRIVILEGE >> 2] = level;
  }

  get ioPrivilege(): number {
    return (this.controlFlags & FLAG.IOPL) >> IOPL_SHIFT;
  }

  get cr0(): number {
    return this.words[at.CONTROL_0 >> 2];
  }

  get cr4(): number {
    return this.words[at.CONTROL_4 >> 2];
  }

  get efer(): number {
    return this.words[at.EXTENDED_FEATURES >> 2];
  }

  get mode(): number {
    return this.words[at.MODE >> 2];
  }

  /** Segment registers load from descriptors: neither real nor virtual-8086 mode. */
  get usesDescriptors(): boolean {
    return (this.cr0 & CR0.PE) !== 0 && (this.controlFlags & FLAG.VM) === 0;
  }

  /** 64-bit or compatibility mode. */
  get longMode(): boolean {
    return (this.efer & EFER.LMA) !== 0;
  }

  get is64(): boolean {
    return this.longMode && (this.attributes(CS) & SEGMENT.LONG) !== 0;
  }

  selector(segment: number): number {
    return this.words[(at.segmentAddress(segment) + FIELD.SELECTOR) >> 2];
  }

  attributes(segment: number): number {
    return this.words[(at.segmentAddress(segment) + FIELD.ATTRIBUTES) >> 2];
  }

  limit(segment: number): number {
    return this.words[(at.segmentAddress(segment) + FIELD.LIMIT) >> 2] >>> 0;
  }

  base(segment: number): bigint {
    return this.quads[(at.segmentAddress(segment) + FIELD.BASE) >> 3];
  }

  setBase(segment: number, base: bigint): void {
    this.quads[(at.segmentAddress(segment) + FIELD.BASE) >> 3] = base;
  }

  segment(segment: number): Segment {
    const [selector, base] = [this.selector(segment), this.base(segment)];
    return { selector, base, limit: this.limit(segment), attributes: this.attributes(segment) };
  }

  setSegment(segment: number, { selector, base, limit, attributes }: Segment): void {
    const address = at.segmentAddress(segment);
    this.words[(address + FIELD.SELECTOR) >> 2] = selector;
    this.words[(address + FIELD.LIMIT) >> 2] = limit;
    this.words[(address + FIELD.ATTRIBUTES) >> 2] = attributes;
    this.setBase(segment, base);
    this.#deriveBounds(segment);
  }

  /** A quick `setSegment` for system calls and interrupts. `attributes` is one of FLAT_ATTRIBUTES. */
  setFlatSegment(segment: number, selector: number, attributes: number, privilege: number): void {
    const { words } = this;
    const first = at.segmentAddress(segment) >> 2;
    words[first + FIELD.SELECTOR / 4] = selector & 0xffff;
    words[first + FIELD.LIMIT / 4] = -1;
    words[first + FIELD.ATTRIBUTES / 4] = attributes | (privilege << DPL_SHIFT);
    words[first + FIELD.BASE / 4] = words[first + FIELD.BASE / 4 + 1] = 0;
    words[first + FIELD.LOWEST / 4] = words[first + FIELD.LOWEST / 4 + 1] = 0;
    words[first + FIELD.READ_END / 4] = words[first + FIELD.WRITE_END / 4] = 0;
    words[first + FIELD.READ_END / 4 + 1] = 1;
    words[first + FIELD.WRITE_END / 4 + 1] = attributes & SEGMENT.CODE && this.cr0 & CR0.PE ? 0 : 1;
  }

  /** Whether a segment allows an access outside 64-bit mode. */
  permits(segment: number, offset: bigint, bytes: number, write: boolean): boolean {
    const address = at.segmentAddress(segment);
    const end = this.quads[(address + (write ? FIELD.WRITE_END : FIELD.READ_END)) >> 3];
    return offset >= this.quads[(address + FIELD.LOWEST) >> 3] && offset + BigInt(bytes) <= end;
  }

  /** After CR0.PE changes: real mode ignores a segment's type. */
  deriveAllBounds(): void {
    for (let segment = ES; segment <= GS; segment++) this.#deriveBounds(segment);
  }

  /** Brings MODE, STACK_MASK and CODE_LIMIT up to date. */
  deriveMode(): void {
    const { words, cr0, is64 } = this;
    let mode = this.privilege === 3 ? MODE_BIT.USER : 0;
    if (mode && cr0 & CR0.AM && this.controlFlags & FLAG.AC) mode |= MODE_BIT.ALIGNMENT_CHECKED;
    if (this.watchesData) mode |= MODE_BIT.WATCHED;
    if (cr0 & CR0.EM) mode |= MODE_BIT.FPU_EMULATED;
    if (cr0 & CR0.TS) mode |= MODE_BIT.TASK_SWITCHED;
    if (this.cr4 & CR4.OSFXSR) mode |= MODE_BIT.SSE_ENABLED;
    if (is64) mode |= MODE_BIT.CODE_64;
    else {
      if (this.attributes(CS) & SEGMENT.BIG) mode |= MODE_BIT.CODE_32;
      if (this.attributes(SS) & SEGMENT.BIG) mode |= MODE_BIT.STACK_32;
      if (this.#isFlat(ES) && this.#isFlat(SS) && this.#isFlat(DS)) mode |= MODE_BIT.FLAT;
    }
    words[at.MODE >> 2] = mode;
    words[at.STACK_MASK >> 2] = is64 || mode & MODE_BIT.STACK_32 ? -1 : 0xffff;
    words[at.CODE_LIMIT >> 2] = is64 ? -1 : this.limit(CS);
    words[(at.STACK_MASK >> 2) + 1] = words[(at.CODE_LIMIT >> 2) + 1] = is64 ? -1 : 0;
  }

  #isFlat(segment: number): boolean {
    const first = at.segmentAddress(segment) >> 2;
    const { words } = this;
    const fromZero = words[first + FIELD.BASE / 4] === 0 && words[first + FIELD.LOWEST / 4] === 0;
    return fromZero && words[first + FIELD.LOWEST / 4 + 1] === 0 && words[first + FIELD.WRITE_END / 4 + 1] === 1;
  }

  #deriveBounds(segment: number): void {
    const address = at.segmentAddress(segment);
    const attributes = this.attributes(segment);
    const top = this.limit(segment) + 1;
    const expandsDown = (attributes & TYPE_MASK) === SEGMENT.EXPAND_DOWN;
    const end = expandsDown ? (attributes & SEGMENT.BIG ? WORD : 0x10000) : top;
    const unchecked = (this.cr0 & CR0.PE) === 0;
    const present = (attributes & SEGMENT.PRESENT) !== 0;
    const use = attributes & (SEGMENT.CODE | SEGMENT.READ_WRITE);
    this.#setQuad(address + FIELD.LOWEST, expandsDown ? top : 0);
    this.#setQuad(address + FIELD.READ_END, unchecked || (present && use !== SEGMENT.CODE) ? end : 0);
    this.#setQuad(address + FIELD.WRITE_END, unchecked || (present && use === SEGMENT.READ_WRITE) ? end : 0);
  }

  /** For values up to 2^32. */
  #setQuad(address: number, value: number): void {
    this.words[address >> 2] = value;
    this.words[(address >> 2) + 1] = value === WORD ? 1 : 0;
  }
}
