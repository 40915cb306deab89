import type { Command } from "commander";
import { openSavedLab } from "../checkpoint/saved-lab.ts";
import type { LabSource } from "../live/launcher.ts";
import { RunningLab } from "../run/running-lab.ts";
import { addStayUpOptions, type StayUpFlags, stayUp } from "./stay-up.ts";

function sourceOf(file: string, paused = false): LabSource {
  const saved = openSavedLab(file);
  return {
    name: saved.definition.name,
    file,
    async prepare(_scratch, settings) {
      const lab = new RunningLab(saved.definition, settings, saved);
      const start = async (): Promise<void> => {
        await lab.restore();
        if (paused) await lab.clock.pause();
      };
      return { lab, start };
    },
  };
}

export function addRestoreCommand(program: Command): void {
  addStayUpOptions(program.command("restore"))
    .description("bring a lab up from a checkpoint, and keep it up")
    .argument("<file>", "what a save step or `simlab save` wrote")
    .option("--paused", "keep it frozen until `simlab resume`")
    .addHelpText("after", "\nExample:\n  simlab restore office.ckpt --detach")
    .action((file: string, { paused, ...flags }: StayUpFlags & { paused?: boolean }) =>
      stayUp(() => sourceOf(file, paused), flags),
    );
}
