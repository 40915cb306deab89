import type { Command } from "commander";
import { loadLab } from "../file/load.ts";
import type { LabSource } from "../live/launcher.ts";
import { prepareBootFiles } from "../run/boot-files.ts";
import { RunningLab } from "../run/running-lab.ts";
import { seedOption } from "./lab-options.ts";
import { addStayUpOptions, type StayUpFlags, stayUp } from "./stay-up.ts";

interface UpFlags extends StayUpFlags {
  seed?: number;
}

export function sourceOf(file: string, { seed }: UpFlags, warn: (message: string) => void): LabSource {
  const loaded = loadLab(file, warn);
  const definition = { ...loaded, seed: seed ?? loaded.seed };
  return {
    name: definition.name,
    file,
    async prepare(scratch, settings) {
      const boots = await prepareBootFiles(definition.machines, scratch, { progress: settings.progress });
      const lab = new RunningLab(definition, settings);
      return { lab, start: () => lab.up(boots) };
    },
  };
}

export function addUpCommand(program: Command): void {
  addStayUpOptions(program.command("up"))
    .description("start a lab and keep it up, without running its steps")
    .argument("<lab>", "a lab file, a containerlab file or a Kathara folder")
    .addOption(seedOption())
    .option("--cold", "boot every machine instead of using the boot cache")
    .option("--paced", "let each machine follow the host's clock by itself, even if the lab could run in lockstep")
    .addHelpText("after", "\nExample:\n  simlab up topologies/client-server.yaml --detach")
    .action((file: string, flags: UpFlags) => stayUp((warn) => sourceOf(file, flags, warn), flags));
}
