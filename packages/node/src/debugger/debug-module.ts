import { describeSwitch, parseWhole } from "@simlab/devices";
import { command, type Module } from "../shell/command.ts";
import type { Debugger } from "./debugger.ts";
import { dumpRows, unassemble } from "./memory-commands.ts";
import { showAllRegisters } from "./register-commands.ts";

/** The debugger as the shell's device `debug`. */
export function debugModule(session: Debugger): Module {
  const { cpu } = session;
  const listHere = (): string => {
    session.listed = undefined;
    return unassemble(session, session.operands(""));
  };
  const commands = {
    execCmd: {
      ...command(["[COMMAND...]"], "Runs a command of the debugger. ? lists them.", (...words) =>
        session.execute(words.join(" ")),
      ),
      keepsQuotes: true,
    },
    enable: command([], "Turns the debugger on, as its first command does.", () => session.enable(true)),
    disable: command([], "Suspends its breakpoints, and stops collecting history.", () => session.enable(false)),
    enableStatus: command([], "Shows enabled or disabled.", () => describeSwitch(session.enabled)),
    attach: command(["CPU"], "Chooses the CPU that its commands concern.", (number) => {
      session.attached = parseWhole(number, 0, cpu.cpus.length - 1, "The CPU's number");
    }),
    whichProc: command([], "Shows that CPU's number.", () => session.attached),
    regDump: command([], "Shows all registers.", () => session.onAttached(() => showAllRegisters(cpu))),
    disDump: command([], "Disassembles the next instructions.", () => session.onAttached(listHere)),
    memDump: command([], "Dumps 128 bytes from where the last dump began.", () =>
      session.onAttached(() => dumpRows(session, session.dumped.start)),
    ),
    msgDump: command([], "Shows the breakpoints that were hit since it was last used.", () =>
      session.messages.splice(0).join("\n"),
    ),
    getConfig: command([], "Shows the debugger's settings.", () =>
      [
        `debugger: ${describeSwitch(session.enabled)}`,
        `CPU: ${session.attached}`,
        `breakpoints: ${session.breakpoints.byNumber.size}`,
        `history: ${describeSwitch(session.history.isOn)}`,
        `symbol path: ${session.symbolPath.join(";")}`,
      ].join("\n"),
    ),
  };
  return { name: "debug", aliases: ["debugger"], commands };
}
