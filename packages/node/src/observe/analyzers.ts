import { accessSync } from "node:fs";
import { pathToFileURL } from "node:url";
import type { Cpu, Interruption } from "@simlab/cpu";
import { messageOf } from "@simlab/input";
import { type BusAccess, InputError, withFileErrors } from "@simlab/machine";
import { disassemble, fetchCode } from "../debugger/disassembler.ts";
import { cpuOf, registerValue } from "../debugger/processor.ts";
import { logLine, type Subject } from "./subject.ts";

/** What an analyzer's module is given. This and `Analyzer` are public: see docs/debugger.md. */
interface AnalyzedCpu {
  readonly time: number;
  register(name: string): bigint;
  read(address: bigint, length: number): Uint8Array;
  disassemble(address: bigint): { length: number; mnemonic: string; text: string };
  symbol(address: bigint): string | undefined;
  log(message: string): void;
  stop(reason: string): void;
}

interface Analyzer {
  instruction?(address: bigint): void;
  interrupt?(interruption: Interruption): void;
  access?(access: BusAccess): void;
  unload?(): void;
}

interface Loaded {
  readonly command: string;
  readonly analyzer: Analyzer;
  /** Empty while it is disabled. */
  removers: (() => void)[];
}

/** One CPU's analyzers: JavaScript modules that are told what it does. */
export class Analyzers {
  private readonly loaded = new Map<number, Loaded>();
  private readonly cpu: Cpu;
  private nextNumber = 0;

  constructor(private readonly subject: Subject) {
    this.cpu = cpuOf(subject.target.machine);
  }

  async load(file: string, values: readonly string[]): Promise<number> {
    withFileErrors(`read the analyzer ${file}`, () => accessSync(file));
    let analyzer: Analyzer;
    try {
      const { default: create } = await import(pathToFileURL(file).href);
      if (typeof create !== "function") throw new Error("its default export is not a function");
      analyzer = await create(this.view(), ...values);
      if (typeof analyzer !== "object" || !analyzer) throw new Error("its function did not return an object");
    } catch (error) {
      throw new InputError(`Cannot load the analyzer ${file}: ${messageOf(error)}`);
    }
    const number = this.nextNumber++;
    this.loaded.set(number, { command: [file, ...values].join(" "), analyzer, removers: [] });
    this.enable(number, true);
    return number;
  }

  list(): string {
    const lines = [...this.loaded].map(
      ([number, { command, removers }]) => `${number} ${removers.length > 0 ? "enabled " : "disabled"} ${command}`,
    );
    return lines.join("\n") || "No analyzer is loaded.";
  }

  enable(number: number, on: boolean): void {
    const { cpu, subject } = this;
    const entry = this.get(number);
    for (const remove of entry.removers.splice(0)) remove();
    if (!on) return;
    const { analyzer } = entry;
    // An exception must not unwind through the instruction that is running.
    const tell = (call: () => void): void => {
      try {
        if (cpu.activeCpu === subject.number) call();
      } catch (error) {
        this.enable(number, false);
        subject.target.stop(`analyzer ${number} failed and was disabled: ${messageOf(error)}`);
      }
    };
    entry.removers.push(
      cpu.inspector.observe({
        instruction: analyzer.instruction && (() => tell(() => analyzer.instruction?.(cpu.inspector.codeAddress))),
        interrupted: (interruption) => tell(() => analyzer.interrupt?.(interruption)),
      }),
      subject.target.machine.traffic.observe((access) => tell(() => analyzer.access?.(access))),
    );
  }

  unload(number: number): void {
    const { analyzer } = this.get(number);
    this.enable(number, false);
    this.loaded.delete(number);
    try {
      analyzer.unload?.();
    } catch (error) {
      this.subject.target.machine.warn(`Analyzer ${number} failed as it was unloaded: ${messageOf(error)}`);
    }
  }

  unloadAll(): void {
    for (const number of [...this.loaded.keys()]) this.unload(number);
  }

  private get(number: number): Loaded {
    const entry = this.loaded.get(number);
    if (!entry) throw new InputError(`There is no analyzer ${number}. cpu.showAnalyzers lists them.`);
    return entry;
  }

  private view(): AnalyzedCpu {
    const { cpu, subject } = this;
    const own = <Result>(use: () => Result): Result => cpu.withCpu(subject.number, use);
    return {
      get time() {
        return cpu.now;
      },
      register: (name) => own(() => registerValue(cpu, name.toLowerCase())),
      read: (address, length) => own(() => cpu.inspector.read("linear", address, length)),
      disassemble(address) {
        const { length, mnemonic, text } = disassemble(own(() => fetchCode(cpu, address)));
        return { length, mnemonic, text };
      },
      symbol: (address) => subject.symbols.nameOf(address),
      log: (message) => logLine(subject, message),
      stop: (reason) => subject.target.stop(reason),
    };
  }
}
