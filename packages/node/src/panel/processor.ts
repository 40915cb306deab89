import { InputError } from "@simlab/machine";
import type { Debugger } from "../debugger/debugger.ts";
import { disassemble, fetchCode } from "../debugger/disassembler.ts";
import { hexAddress } from "../debugger/numbers.ts";
import type { Place } from "../debugger/operands.ts";
import { showAllRegisters, showView } from "../debugger/register-commands.ts";
import type { PanelParams } from "./api.ts";
import type { ProcessorView } from "./views.ts";

const LISTED_INSTRUCTIONS = 32;
const DUMPED_BYTES = 256;
const STACK = { 16: "ss:sp", 32: "ss:esp", 64: "rsp" };

const later = (address: bigint, bytes: number): bigint => BigInt.asUintN(64, address + BigInt(bytes));

/** A mistake in one address leaves the rest of the view as it is. */
function at<View>(session: Debugger, text: string, show: (place: Place) => View): View | { error: string } {
  try {
    const operands = session.operands(text);
    const place = operands.place("linear");
    operands.end();
    return show(place);
  } catch (error) {
    if (error instanceof InputError) return { error: error.message };
    throw error;
  }
}

function listing({ cpu, symbols }: Debugger, { space, address: start }: Place): ProcessorView["code"] {
  const lines = [];
  for (let address = start; lines.length < LISTED_INSTRUCTIONS; ) {
    const code = fetchCode(cpu, address, space);
    const { length, text, target } = disassemble(code);
    lines.push({
      address: hexAddress(address),
      bytes: code.bytes.toString("hex", 0, length),
      text,
      symbol: symbols.nameOf(address),
      target: target === undefined ? undefined : symbols.nameOf(target),
    });
    if (code.bytes.length === 0) break;
    address = later(address, length);
  }
  return lines;
}

function dump({ cpu }: Debugger, { space, address }: Place): ProcessorView["memory"] {
  const byteAt = (offset: number): number | null => cpu.inspector.read(space, later(address, offset), 1).at(0) ?? null;
  return { address: hexAddress(address), bytes: Array.from({ length: DUMPED_BYTES }, (_, offset) => byteAt(offset)) };
}

/** The CPU that the debugger is attached to. What the debugger's commands remember stays as it is. */
export function processorOf(session: Debugger, { code, memory }: PanelParams<"processor">): ProcessorView {
  const { cpu, breakpoints, target } = session;
  return session.onAttached(() => {
    const { codeSize, codeAddress, isHalted } = cpu.inspector;
    const next = hexAddress(codeAddress);
    return {
      cpu: session.attached,
      cpus: cpu.cpus.length,
      codeSize,
      isHalted,
      registers: showView(cpu, String(codeSize)),
      allRegisters: showAllRegisters(cpu),
      next,
      code: at(session, code || next, (place) => listing(session, place)),
      memory: at(session, memory || STACK[codeSize], (place) => dump(session, place)),
      breakpoints: [...breakpoints.byNumber].map(([number, { description, enabled, hits, address }]) => ({
        number,
        description,
        enabled,
        hits,
        address: address === undefined ? undefined : hexAddress(address),
      })),
      reason: target.running ? "" : target.reason,
    };
  });
}
