import { stopServingGdb } from "../gdb/server.ts";
import { Analyzers } from "../observe/analyzers.ts";
import { cpuModule } from "../observe/cpu-module.ts";
import { logsOf } from "../observe/logs.ts";
import { statisticsReporter } from "../observe/statistics.ts";
import type { Extension } from "../shell/extensions.ts";
import type { Shell } from "../shell/shell.ts";
import type { Target } from "../shell/target.ts";
import { debugModule } from "./debug-module.ts";
import { Debugger } from "./debugger.ts";
import { SymbolTable } from "./symbols.ts";

const debuggers = new WeakMap<Target, Debugger>();

export function debuggerOf(target: Target, shell: Shell): Debugger {
  shell.extensionsOf(target);
  return debuggers.get(target) as Debugger;
}

/** A machine's `debug` and `cpu` devices, which share their symbols, and the way from its devices to the logs. */
export function inspection(target: Target, shell: Shell): Extension {
  const { machine } = target;
  const symbols = new SymbolTable();
  logsOf(shell).listenTo(machine);
  const statistics = statisticsReporter(machine);
  const cpus = machine.processor.cpus.map((_, number) => {
    const subject = { target, number, symbols };
    const analyzers = new Analyzers(subject);
    return { analyzers, module: cpuModule(subject, analyzers, statistics) };
  });
  const session = new Debugger(target, shell, symbols);
  debuggers.set(target, session);
  return {
    modules: [debugModule(session), ...cpus.map(({ module }) => module)],
    close() {
      stopServingGdb(target);
      for (const cpu of cpus) cpu.analyzers.unloadAll();
    },
  };
}
