import { isAbsolute, relative } from "node:path";
import { Document, isMap, isScalar, type Node, visit, type YAMLMap } from "yaml";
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

/** Short things go on one line, and a text that several machines have is written once. */
function arrange(document: Document): void {
  const texts = new Map<unknown, YAMLMap>();
  let anchors = 0;
  visit(document, {
    Pair(_, pair, path) {
      const key = isScalar(pair.key) ? String(pair.key.value) : "";
      const value = pair.value as Node;
      const depth = path.filter(isMap).length;
      if (isScalar(pair.key) && depth === 1 && key !== "name") pair.key.spaceBefore = true;
      if (!("items" in value)) return;
      if (depth === 2 && isMap(value) && (value.has("hub") || value.has("gateway"))) value.flow = true;
      if (isMap(value) && key.startsWith("/")) {
        const first = texts.get(value.get("text"));
        if (!first) return void texts.set(value.get("text"), value);
        first.anchor ??= `text${++anchors}`;
        pair.value = document.createAlias(first);
      } else if (!isMap(value)) {
        value.flow = FLOW_LISTS.includes(key);
        if (key === "nics") for (const nic of value.items) if (isMap(nic)) nic.flow = true;
      }
    },
  });
}

/** The text of the lab file. Host paths are relative to `folder`, or absolute without one. */
export function labFileText({ file, document: lab, notes }: ImportedLab, folder?: string): string {
  const placed = (machine: MachineDocument): MachineDocument => (folder ? withPathsFrom(folder, machine) : machine);
  const machines = Object.fromEntries(Object.entries(lab.machines).map(([name, machine]) => [name, placed(machine)]));
  const contents = { ...lab, ...(lab.defaults && { defaults: placed(lab.defaults) }), machines };
  const document = new Document(contents, { aliasDuplicateObjects: false });
  arrange(document);
  const remarks = notes.map((note) => `- ${note.startsWith(`${file}:`) ? note.slice(file.length + 1) : note}`);
  const heading = `Imported from ${file}.${notes.length > 0 ? " By line and column there:" : ""}`;
  document.commentBefore = [heading, ...remarks]
    .map((line) => ` ${line.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, "?")}`)
    .join("\n");
  return document.toString({ lineWidth: 0 });
}
