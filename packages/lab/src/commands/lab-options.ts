import { InvalidArgumentError, Option } from "commander";

function parseSeed(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a whole number.");
}

export const seedOption = (): Option =>
  new Option("--seed <n>", "use this seed instead of the file's").argParser(parseSeed);

export const engineOption = (): Option =>
  new Option("--engine <engine>", "how to run guest code (default: jit)").choices(["jit", "interpreter"]);
