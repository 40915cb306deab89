import { isAbsolute, relative } from "node:path";
import { Document, isMap, isScalar, isSeq, visit } from "yaml";
import type { ImportedLab, MachineDocument } from "./conversion.ts";

const FLOW_LISTS = ["packages", "modules", "ip"];

function withPathsFrom(folder: string, machine: MachineDocument): MachineDocument {
  const shorten = (path: string): string => {
    const short = relative(folder, path);
    return isAbsolute(short) || short.startsWith("../") ? short : `./${short}`;
  };
  const files = Object.entries(machine.files ?? {}).map(([path, content]) => [
    path,
    typeof content === "string" ? shorten(content) : content,
  ]);
  return files.length > 0 ? { ...machine, files: Object.fromEntries(files) } : machine;
}

/** Puts short things on one line, and a blank line between the parts. */
function arrange(document: Document): void {
  visit(document, {
    Pair(_, { key, value }, path) {
      if (!isScalar(key)) return;
      const depth = path.filter(isMap).length;
      key.spaceBefore = depth === 1 && key.value !== "name";
      if (isMap(value) && (value.has("hub") || value.has("gateway"))) value.flow = depth === 2;
      if (!isSeq(value)) return;
      value.flow = FLOW_LISTS.includes(String(key.value));
      if (key.value === "nics") for (const nic of value.items) if (isMap(nic)) nic.flow = true;
    },
  });
}

/** The text of the lab file. Host paths are relative to `folder`, or absolute without one. */
export function labFileText({ file, document: lab, notes }: ImportedLab, folder?: string): string {
  const placed = (machine: MachineDocument): MachineDocument => (folder ? withPathsFrom(folder, machine) : machine);
  const machines = Object.fromEntries(Object.entries(lab.machines).map(([name, machine]) => [name, placed(machine)]));
  const contents = { name: lab.name, domains: lab.domains, machines, defaults: lab.defaults && placed(lab.defaults) };
  const document = new Document(contents, { aliasDuplicateObjects: false });
  arrange(document);
  const remarks = notes.map((note) => `- ${note.startsWith(`${file}:`) ? note.slice(file.length + 1) : note}`);
  const heading = `Imported from ${file}.${notes.length > 0 ? " By line and column there:" : ""}`;
  document.commentBefore = [heading, ...remarks]
    .map((line) => ` ${line.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, "?")}`)
    .join("\n");
  return document.toString({ lineWidth: 0 });
}
