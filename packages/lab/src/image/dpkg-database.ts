import { createHash } from "node:crypto";
import type { UnpackedPackage } from "@simlab/debian";
import type { GuestEntry } from "./cpio.ts";
import type { FileTree } from "./file-tree.ts";

const DATABASE = "/var/lib/dpkg";

function controlText({ control }: UnpackedPackage, name: string): string {
  const entry = control.find(({ path }) => path === `/${name}`);
  return entry?.type === "file" ? Buffer.from(entry.data).toString() : "";
}

/** dpkg adds the architecture to the name of a package that could be installed for several. */
export const databaseName = (unpacked: UnpackedPackage): string =>
  /^Multi-Arch: same$/m.test(controlText(unpacked, "control")) ? `${unpacked.name}:amd64` : unpacked.name;

function statusParagraph(unpacked: UnpackedPackage): string {
  const names = controlText(unpacked, "conffiles").split("\n");
  const conffiles = unpacked.files.flatMap((entry) =>
    entry.type === "file" && names.includes(entry.path)
      ? [` ${entry.path} ${createHash("md5").update(entry.data).digest("hex")}\n`]
      : [],
  );
  const list = conffiles.length > 0 ? `Conffiles:\n${conffiles.join("")}` : "";
  return `${controlText(unpacked, "control").trim()}\nStatus: install ok unpacked\n${list}\n`;
}

/** The lines that a package adds to the files in dpkg's triggers/ folder, by their names. */
function interests(unpacked: UnpackedPackage): [file: string, line: string][] {
  return [...controlText(unpacked, "triggers").matchAll(/^\s*interest(-\w+)?\s+(\S+)/gm)].map(([, kind, trigger]) => {
    const name = databaseName(unpacked) + (kind === "-noawait" ? "/noawait" : "");
    return trigger.startsWith("/") ? ["File", `${trigger} ${name}\n`] : [trigger, `${name}\n`];
  });
}

/** Does what `dpkg --unpack` would, but for running scripts: a simulated processor takes far longer over it. */
export function unpackInto(tree: FileTree, packages: readonly UnpackedPackage[]): void {
  const file = (path: string, data: string): GuestEntry => ({ type: "file", path: `${DATABASE}/${path}`, data });
  const append = (path: string, text: string): void => tree.add([file(path, tree.text(`${DATABASE}/${path}`) + text)]);
  tree.add([file("info/format", "1\n"), { type: "directory", path: `${DATABASE}/updates` }]);
  append("triggers/Unincorp", "");
  for (const unpacked of packages) {
    const stem = `info/${databaseName(unpacked)}`;
    const scripts = unpacked.control.filter(({ type, path }) => type === "file" && !/^\/(control|symbols)$/.test(path));
    tree.add(unpacked.files);
    tree.add(scripts.map((entry) => ({ ...entry, path: `${DATABASE}/${stem}.${entry.path.slice(1)}` })));
    append(`${stem}.list`, unpacked.files.map(({ path }) => `${path === "/" ? "/." : path}\n`).join(""));
    for (const [name, line] of interests(unpacked)) append(`triggers/${name}`, line);
  }
  append("status", packages.map(statusParagraph).join(""));
}
