// npm run fuzz -- [--seed N] [--runs N] [TARGET...]
import { randomInt } from "node:crypto";
import { Command, InvalidArgumentError } from "commander";
import { fuzz } from "./fuzzer.ts";
import { TARGETS } from "./targets.ts";

const DEFAULT_RUNS = 100_000;

function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("Expected a whole number.");
  return Number(text);
}

const command = new Command("npm run fuzz --")
  .argument("[TARGET...]", `any of ${Object.keys(TARGETS).join(", ")} (default: all)`)
  .option("--seed <N>", "repeats an earlier run", wholeNumber, randomInt(2 ** 31))
  .option("--runs <N>", "inputs for each target", wholeNumber, DEFAULT_RUNS)
  .parse();
const { seed, runs } = command.opts<{ seed: number; runs: number }>();

for (const name of command.args.length > 0 ? command.args : Object.keys(TARGETS)) {
  if (!Object.hasOwn(TARGETS, name)) command.error(`there is no target "${name}"`, { exitCode: 2 });
  await fuzz(name, TARGETS[name], seed, runs);
  console.log(`${name}: ${runs} inputs from seed ${seed}, no finding`);
}
