import { existsSync } from "node:fs";
import { join } from "node:path";
import { withScratchFolder } from "@simlab/debian";
import { Checkpoint, type CheckpointRecord, type CheckpointValue, FileBulk, writeCheckpoint } from "@simlab/node";
import { formatMac } from "@simlab/wire";
import { Failure, messageOf } from "../errors.ts";
import type { RunningLab } from "../run/running-lab.ts";
import { LAB_KIND, type SavedLabRecord, type SavingStep } from "./format.ts";

function recordOf({ definition, clock }: RunningLab, step: SavingStep | undefined): SavedLabRecord {
  const { name, seed, folder, domains } = definition;
  const machines = definition.machines.map((machine) => ({
    name: machine.name,
    nics: machine.nics.map(({ device, domain, mac, dhcp, addresses, impairments }) => ({
      device,
      domain,
      mac: formatMac(mac),
      dhcp,
      addresses,
      impairments,
    })),
  }));
  return { name, seed, folder, domains, machines, time: clock.now, lockstep: clock.deterministic, step };
}

/** Each node compresses its own machine into `scratch`. */
async function saveParts(lab: RunningLab, scratch: string, step: SavingStep | undefined) {
  const network = JSON.stringify(await lab.network.save());
  const saves = [...lab.machines].map(async ([name, machine]) => {
    await machine.save(join(scratch, name), { durable: false }).catch((error: unknown) => {
      throw new Failure(`machine "${name}": ${messageOf(error)}`);
    });
  });
  // No node may still be writing when the lab goes on.
  await Promise.allSettled(saves);
  await Promise.all(saves);
  return { lab: JSON.stringify(recordOf(lab, step)), network };
}

/** The nodes give only the paths of their kernels and initrds, so that each file is compressed once for all. */
function withImages(machine: CheckpointRecord, images: Map<string, FileBulk>): CheckpointRecord {
  const embedded = (source: CheckpointValue | undefined): CheckpointValue | undefined => {
    // A file that is gone is no reason to lose the lab.
    if (typeof source !== "string" || !existsSync(source)) return source;
    if (!images.has(source)) images.set(source, new FileBulk(source));
    return images.get(source);
  };
  const boot = machine.boot as CheckpointRecord | undefined;
  return { ...machine, boot: boot && { ...boot, kernel: embedded(boot.kernel), initrd: embedded(boot.initrd) } };
}

/** Writes the whole lab into one file, atomically. A lab in lockstep cannot tell, and any lab goes on afterwards. */
export function saveLab(lab: RunningLab, file: string, step?: SavingStep): Promise<void> {
  return withScratchFolder(async (scratch) => {
    const parts = new Map<string, Checkpoint>();
    try {
      const common = await lab.clock.hold(() => saveParts(lab, scratch, step));
      for (const name of lab.machines.keys()) parts.set(name, new Checkpoint(join(scratch, name)));
      const images = new Map<string, FileBulk>();
      const machines = Object.fromEntries(
        [...parts].map(([name, { contents }]) => [name, withImages(contents, images)]),
      );
      writeCheckpoint(file, LAB_KIND, { ...common, machines });
    } catch (error) {
      throw new Failure(`cannot save the lab: ${messageOf(error)}`);
    } finally {
      for (const part of parts.values()) part.close();
    }
  });
}
