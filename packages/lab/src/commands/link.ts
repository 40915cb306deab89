import type { impairmentShape } from "@simlab/mediator";
import { Argument, type Command } from "commander";
import { findLab } from "../live/find-lab.ts";

type Impairment = keyof typeof impairmentShape;

const IMPAIRMENTS: Record<Impairment, [value: string, meaning: string]> = {
  delay: ["time", "delay each frame, such as by 10ms"],
  jitter: ["time", "vary that delay"],
  loss: ["percentage", "drop frames, such as 1%"],
  duplicate: ["percentage", "send frames twice"],
  reorder: ["percentage", "let frames overtake others"],
  corrupt: ["percentage", "damage frames"],
  rate: ["rate", "limit the speed, such as to 10mbit"],
};

async function change(
  name: string,
  link: string,
  state: "up" | "down" | undefined,
  impairments: Partial<Record<Impairment, string>>,
): Promise<void> {
  await findLab(name).ask("link", { link, state, ...impairments });
}

export function addLinkCommand(program: Command): void {
  const command = program
    .command("link")
    .description("cut, mend or impair a link. Impairments act on what it sends, and 0 turns one off")
    .argument("<name>", "the lab's name")
    .argument("<link>", "such as server:eth0")
    .addArgument(new Argument("[state]", "plug the cable in, or pull it").choices(["up", "down"]));
  for (const [key, [value, meaning]] of Object.entries(IMPAIRMENTS)) command.option(`--${key} <${value}>`, meaning);
  command
    .addHelpText("after", "\nExample:\n  simlab link client-server server:eth0 --delay 20ms --loss 1%")
    .action(change);
}
