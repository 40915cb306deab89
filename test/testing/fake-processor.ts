import type { CpuBus, Processor } from "@simlab/cpu";

/** Memory, pins and time with no instructions, so that a test can play the guest's part. It is idle unless `busy`. */
export class FakeProcessor implements Processor {
  cpus = [this];
  activeCpu = 0;
  now = 0;
  instructions = 0;
  busy = false;
  interruptLine = false;
  nmis = 0;
  a20 = true;
  resets = 0;
  registers = {};
  segments = {};
  memory;

  constructor(
    memoryBytes: number,
    readonly bus: CpuBus,
  ) {
    const bytes = new Uint8Array(memoryBytes);
    this.memory = {
      bytes,
      map() {},
      unmap() {},
      noteWrite() {},
      read(address, target) {
        target.fill(0xff).set(bytes.subarray(address, address + target.length));
      },
      write(address, source) {
        if (address < memoryBytes) bytes.set(source.subarray(0, memoryBytes - address), address);
      },
    };
  }

  readTimeStamp() {
    return BigInt(this.now) + 1000n;
  }
  get idle() {
    return !this.busy;
  }
  runUntil(deadline) {
    this.instructions += deadline - this.now;
    this.now = deadline;
  }
  shortenRun() {}
  idleUntil(time) {
    this.now = time;
  }
  setInterruptLine(raised) {
    this.interruptLine = raised;
  }
  startUp() {}
  raiseNmi() {
    this.nmis++;
  }
  setA20(enabled) {
    this.a20 = enabled;
  }
  reset() {
    this.resets++;
  }
  getRegister(name) {
    return this.registers[name] ?? 0n;
  }
  setRegister(name, value) {
    this.registers[name] = value;
  }
  getSegment(name) {
    return this.segments[name];
  }
  setSegment(name, segment) {
    this.segments[name] = segment;
  }
  save() {
    return { now: this.now };
  }
  restore({ now }) {
    this.now = now;
  }
}
