// What `up` and `restore` share.
import { join } from "node:path";
import type { ListenAddress } from "@simlab/web";
import { type Command, InvalidArgumentError, Option } from "commander";
import { Failure } from "../errors.ts";
import { name as nameSchema } from "../file/values.ts";
import { detach, isDetached, parent } from "../live/detach.ts";
import { type LabSource, Launcher } from "../live/launcher.ts";
import type { Engine } from "../run/running-lab.ts";
import { engineOption } from "./lab-options.ts";
import { onSignal, signalStatus } from "./signals.ts";
import { progress, result } from "./terminal.ts";
import { parseWebAddress } from "./web.ts";

export interface StayUpFlags {
  detach?: boolean;
  name?: string;
  out?: string;
  engine?: Engine;
  paced?: boolean;
  cold?: boolean;
  web?: ListenAddress;
}

type Loader = (warn: (message: string) => void) => LabSource | Promise<LabSource>;

function parseName(text: string): string {
  const { error } = nameSchema.safeParse(text);
  if (error) throw new InvalidArgumentError(`${error.issues[0].message}.`);
  return text;
}

export function addStayUpOptions(command: Command): Command {
  return command
    .option("-d, --detach", "return once the lab is up, and leave it running")
    .option("--name <name>", "what other commands call it (default: the lab's own name)", parseName)
    .option("--out <dir>", "where to write logs and captures (default: out/NAME)")
    .addOption(
      new Option(
        "--web [port]",
        "serve its page for a browser, on PORT or HOST:PORT (default: a free port of the loopback)",
      )
        .preset("0")
        .argParser(parseWebAddress),
    )
    .addOption(engineOption());
}

async function launch(load: Loader, { name: given, out, engine, paced, cold, web }: StayUpFlags): Promise<void> {
  const say = isDetached ? parent.progress : progress;
  const source = await load((message) => say(`warning: ${message}`));
  const name = given ?? source.name;
  const outputFolder = out ?? join("out", name);
  const launcher = new Launcher({ ...source, name }, { outputFolder, engine, paced, cold, progress: say });
  onSignal((signal) => {
    process.exitCode = signalStatus(signal);
    launcher.down();
  });
  const giveUp = (): void => launcher.down();
  if (isDetached) process.once("disconnect", giveUp);
  if (isDetached && !process.connected) giveUp();
  // Before the lab, so that a port in use costs no boot.
  const page = web && (await launcher.page.open(web));
  if (page?.warning) say(`warning: ${page.warning}`);
  void launcher.lab.then(() => {
    const where = page ? `\nIts page is at ${page.url}` : "";
    const message = `${name} is up. Its logs and captures are in ${outputFolder}${where}`;
    process.off("disconnect", giveUp);
    if (isDetached) return parent.up(message);
    result(message);
    progress(`Press Ctrl-C, or run "simlab down ${name}", to end it.`);
  });
  await launcher.serve();
}

export async function stayUp(load: Loader, flags: StayUpFlags): Promise<void> {
  if (flags.detach && !isDetached) return result(await detach(progress));
  try {
    await launch(load, flags);
  } catch (error) {
    if (isDetached) await parent.failed(error);
    else if (error instanceof Failure) progress(error.message);
    else throw error;
    process.exitCode ??= error instanceof Failure ? error.exitStatus : 1;
  }
  // A lab that was ended early may have left a download under way.
  process.stderr.write("", () => process.exit());
}
