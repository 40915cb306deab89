import { resolve } from "node:path";
import { gatewaySettings, privilegedKey, resolveDomain } from "@simlab/mediator";
import { parseConnectString } from "@simlab/wire";
import { messageOf } from "../errors.ts";
import type { Checker } from "./checker.ts";
import type { LabConfig } from "./schema.ts";

function checkMediator(mediator: string, { problems }: Checker): void {
  try {
    const { domain } = parseConnectString(mediator);
    if (domain !== "") problems.at(["mediator"], `the lab names its own domains. Remove "${domain}@".`);
  } catch (error) {
    problems.at(["mediator"], `${messageOf(error)}.`);
  }
}

export function checkDomains({ domains = {}, mediator }: LabConfig, checker: Checker): void {
  const { problems } = checker;
  if (mediator !== undefined) checkMediator(mediator, checker);
  const writers = new Map([[resolve("report.json"), "the report"]]);
  for (const [name, config] of Object.entries(domains)) {
    const at = ["domains", name];
    const tftp = gatewaySettings(config.gateway)?.tftp;
    if (tftp) checker.hostPath([...at, "gateway", "tftp", "root"], tftp.root, "folder");

    const privileged = mediator === undefined ? undefined : privilegedKey(config);
    if (privileged) {
      const message = `a lab that joins a running mediator cannot set "${privileged}". Remove it, or "mediator".`;
      problems.atKey([...at, ...privileged.split(".")], message);
    }

    const { capture } = resolveDomain(name, config, { input: ".", output: "." });
    if (!capture) continue;
    const writer = writers.get(capture.file);
    if (writer) problems.at([...at, "capture", "file"], `${writer} goes to the same file. Choose another name.`);
    writers.set(capture.file, `the capture of "${name}"`);
  }
}
