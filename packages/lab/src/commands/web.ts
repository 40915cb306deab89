import { type ListenAddress, parseListenAddress } from "@simlab/web";
import { type Command, InvalidArgumentError } from "commander";
import { findLab } from "../live/find-lab.ts";
import { progress, result } from "./terminal.ts";

export function parseWebAddress(text: string): ListenAddress {
  const address = parseListenAddress(text);
  if (address) return address;
  throw new InvalidArgumentError("It takes a port, or HOST:PORT. Put a --web that has neither after the file.");
}

async function showAddress(name: string, address: ListenAddress): Promise<void> {
  const { url, warning } = await findLab(name).ask("web", address);
  if (warning) progress(`warning: ${warning}`);
  if (address.port !== 0 && address.port !== Number(new URL(url).port)) {
    progress("The page is served already, and stays at its address.");
  }
  result(url);
}

export function addWebCommand(program: Command): void {
  program
    .command("web")
    .description("print the address of a lab's page, and serve it if it has none yet")
    .argument("<name>", "the lab's name")
    .argument(
      "[port]",
      "where to serve it, as PORT or HOST:PORT (default: a free port of the loopback)",
      parseWebAddress,
    )
    .addHelpText("after", '\nExample:\n  xdg-open "$(simlab web client-server)"')
    .action((name: string, address = parseWebAddress("0")) => showAddress(name, address));
}
