import { chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { compileFilter, FilterError } from "@simlab/wire";
import type { Command } from "commander";
import { BadInput, Failure, systemCause } from "../errors.ts";
import { LabClient } from "../live/client.ts";
import { LabRecord } from "../live/records.ts";
import { extcapFolders, extcapPath, extcapScript, extcapState } from "../tools/wireshark.ts";
import { capture } from "./capture.ts";
import { progress, result } from "./terminal.ts";

/** Wireshark's window waits for the list. */
const PATIENCE_MILLISECONDS = 5000;
/** Neither kind of name can hold a colon. */
const INTERFACE = /^simlab:([^:]+):([^:]+)$/;

/** The calls of extcap(4). */
interface ServeFlags {
  extcapInterfaces?: boolean;
  extcapInterface?: string;
  extcapDlts?: boolean;
  extcapConfig?: boolean;
  extcapCaptureFilter?: string;
  capture?: boolean;
  fifo?: string;
}

async function interfacesOf({ name, socketPath }: LabRecord): Promise<string[]> {
  const status = await new LabClient(name, socketPath).ask("status", {}, PATIENCE_MILLISECONDS).catch(() => undefined);
  return (status?.domains ?? []).map(
    (domain) => `interface {value=simlab:${name}:${domain}}{display=Domain ${domain} of lab ${name}}`,
  );
}

/** Wireshark takes silence to mean that the filter is good. */
function checkFilter(filter: string): void {
  try {
    compileFilter(filter);
  } catch (error) {
    if (!(error instanceof FilterError)) throw error;
    result(error.message);
  }
}

async function serve(flags: ServeFlags, version: string | undefined): Promise<void> {
  const { extcapInterface = "", extcapCaptureFilter: filter, fifo } = flags;
  if (flags.extcapInterfaces) {
    const labs = LabRecord.all().filter((record) => record.hasLauncher);
    const interfaces = await Promise.all(labs.map(interfacesOf));
    return result([`extcap {version=${version}}`, ...interfaces.flat()].join("\n"));
  }
  if (flags.extcapDlts) return result("dlt {number=1}{name=EN10MB}{display=Ethernet}");
  if (flags.extcapConfig) return;
  if (!flags.capture) return checkFilter(filter ?? "");
  const [, lab, domain] = INTERFACE.exec(extcapInterface) ?? [];
  if (!lab || !fifo) throw new BadInput("--capture needs --extcap-interface simlab:LAB:DOMAIN and --fifo FILE.");
  // Wireshark shows whatever reaches stderr as an error.
  await capture(lab, domain, { write: fifo, filter: filter || undefined, quiet: true });
}

const foldersOf = ({ dir }: { dir?: string }): string[] => (dir === undefined ? extcapFolders() : [dir]);

function install(flags: { dir?: string }): void {
  for (const folder of foldersOf(flags)) {
    const path = extcapPath(folder);
    if (extcapState(folder) === "foreign") throw new Failure(`${path} is not simlab's. Move it away first.`);
    try {
      mkdirSync(folder, { recursive: true });
      writeFileSync(path, extcapScript());
      chmodSync(path, 0o755);
    } catch (error) {
      throw new Failure(`cannot write ${path}: ${systemCause(error)}. Choose another folder with --dir.`);
    }
    result(`Wrote ${path}`);
  }
  progress("Wireshark and tshark -D now list each domain of a lab that is up, as simlab:LAB:DOMAIN.");
}

function uninstall(flags: { dir?: string }): void {
  const ours = foldersOf(flags).filter((folder) => ["current", "stale"].includes(extcapState(folder)));
  for (const path of ours.map(extcapPath)) {
    rmSync(path);
    result(`Removed ${path}`);
  }
  if (ours.length === 0) progress("It is not installed.");
}

export function addExtcapCommand(program: Command): void {
  const extcap = program
    .command("extcap")
    .description("show the domains of live labs as interfaces in Wireshark")
    .addHelpText("after", "\nExample:\n  simlab extcap install && tshark -i simlab:client-server:lan");
  for (const [name, description, action] of [
    ["install", "add simlab to Wireshark's extcap folder", install],
    ["uninstall", "take it out again", uninstall],
  ] as const) {
    extcap
      .command(name)
      .description(description)
      .option("--dir <dir>", "the extcap folder (default: your personal one)")
      .addHelpText("after", `\nExample:\n  simlab extcap ${name}`)
      .action(action);
  }
  extcap
    .command("serve")
    .description("answer a call from Wireshark")
    .option("--extcap-interfaces", "list the domains")
    .option("--extcap-interface <name>", "the domain, as simlab:LAB:DOMAIN")
    .option("--extcap-dlts", "give its link type")
    .option("--extcap-config", "list its settings, of which there are none")
    .option("--extcap-capture-filter <expression>", "a filter to check or to capture with")
    .option("--capture", "capture")
    .option("--fifo <file>", "where to write the capture")
    // Each release of Wireshark passes more.
    .allowUnknownOption()
    .allowExcessArguments()
    .addHelpText("after", "\nExample:\n  simlab extcap serve --extcap-interfaces")
    .action((flags: ServeFlags) => serve(flags, program.version()));
}
