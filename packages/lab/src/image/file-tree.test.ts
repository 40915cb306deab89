import fc from "fast-check";
import { expect, it } from "vitest";
import { cpioArchive, readCpio } from "./cpio.ts";
import { FileTree } from "./file-tree.ts";

const file = (path, more = {}) => ({ type: "file", path, data: path, ...more });
const folder = (path, more = {}) => ({ type: "directory", path, ...more });
const link = (path, target) => ({ type: "symlink", path, target });
const merged = (...entries) => new FileTree([folder("/usr/bin"), link("/bin", "usr/bin"), ...entries]);

it("puts files where links to folders lead, and keeps those links", () => {
  const tree = merged(
    folder("/bin"),
    file("/bin/ip"),
    link("/usr/bin/ip", "/bin/ip"),
    link("/b", "/bin"),
    file("/b/x/y"),
  );
  expect(tree.entries.map(({ type, path }) => `${type} ${path}`)).toEqual([
    "symlink /b",
    "symlink /bin",
    "directory /usr",
    "directory /usr/bin",
    "file /usr/bin/ip",
    "directory /usr/bin/x",
    "file /usr/bin/x/y",
  ]);
});

it("gives up on a loop of links", () => {
  const tree = merged(link("/a", "b"), link("/b", "a"), link("/c", "c/c"));
  expect([tree.get("/a/x"), tree.get("/c/x")]).toEqual([undefined, undefined]);
});

it("lays files over a tree without changing its folders or owners", () => {
  const tree = merged(folder("/etc/frr", { mode: 0o750, owner: [7, 8] }), file("/etc/frr/daemons", { owner: [7, 8] }));
  const added = [folder("/etc/frr"), file("/etc/frr/daemons"), file("/etc/frr/new/one"), file("/bin/tool")];
  expect(readCpio(tree.overlay(added)).map(({ path, owner }) => [path, ...owner])).toEqual([
    ["/etc/frr/daemons", 7, 8],
    ["/etc/frr/new", 0, 0],
    ["/etc/frr/new/one", 0, 0],
    ["/usr/bin/tool", 0, 0],
  ]);
});

it("reads back what it packs", () => {
  const path = fc.stringMatching(/^[a-zé ]{1,9}$/).map((name) => `/${name}`);
  const rights = { mode: fc.nat(0o7777), owner: fc.tuple(fc.nat(65535), fc.nat(65535)) };
  const data = fc.uint8Array().map((bytes) => Buffer.from(bytes));
  const entry = fc.oneof(
    fc.record({ type: fc.constant("file"), path, data, ...rights }),
    fc.record({ type: fc.constant("directory"), path, ...rights }),
    fc.record({ type: fc.constant("symlink"), path, target: path }),
  );
  const roundTrip = fc.property(fc.array(entry), (entries) => {
    expect(readCpio(cpioArchive(entries))).toEqual(entries);
  });
  fc.assert(roundTrip, { seed: 1 });
});
