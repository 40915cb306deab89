import { join } from "node:path";
import { findLab, type LabClient, Launcher, labFileSource } from "@simlab/lab/live";
import type { Lab, LabFrame, LabOptions } from "../simlab.d.ts";
import { checkOptions, NANOSECONDS } from "./arguments.ts";
import { labMachine } from "./lab-machine.ts";

function listen(
  client: LabClient,
  params: { domain: string; filter?: string },
  listener: (frame: LabFrame) => void,
): Promise<() => void> {
  return new Promise((resolve, reject) => {
    const call = client.open("capture", params, (output) => {
      if (output.kind === "started") return resolve(call.cancel);
      const { bytes, from, time } = output.frame;
      listener({ bytes: new Uint8Array(Buffer.from(bytes, "base64")), from, seconds: time / NANOSECONDS });
    });
    call.result.catch(reject);
  });
}

export async function startLab(file: string, options: LabOptions): Promise<Lab> {
  checkOptions(options, { name: "string", out: "string", seed: "number" });
  const source = labFileSource(file, options, (message) => process.emitWarning(message));
  const name = options.name ?? source.name;
  const launcher = new Launcher({ ...source, name }, { outputFolder: options.out ?? join("out", name), progress() {} });
  const serving = launcher.serve();
  await Promise.race([launcher.lab, serving]);
  const client = findLab(name);
  const machines = new Map(launcher.status.machines.map((machine) => [machine.name, labMachine(client, machine.name)]));
  return {
    name,
    machine(wanted) {
      const machine = machines.get(wanted);
      if (machine) return machine;
      throw new Error(`The lab has no machine "${wanted}". It has: ${[...machines.keys()].join(", ")}.`);
    },
    onFrame(domain, listener, settings = {}) {
      checkOptions(settings, { filter: "string" });
      return listen(client, { domain, filter: settings.filter }, listener);
    },
    close() {
      launcher.down();
      return serving;
    },
  };
}
