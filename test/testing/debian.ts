import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import fc from "fast-check";
import { onTestFinished } from "vitest";
import { temporaryFolder } from "./folders.ts";

const xz = (input, ...flags) => execFileSync("xz", ["-c", ...flags], { input });
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** Dense in the bytes that xz's x86 filter acts on, so that it meets every overlap of branches. */
export const SMALL_KERNEL = Buffer.from(
  fc.sample(fc.oneof(fc.constantFrom(0xe8, 0xe9, 0, 0xff, 0xfe), fc.nat(255)), { seed: 1, numRuns: 200_000 }),
);

function bzImage(kernel) {
  const payload = Buffer.concat([xz(kernel, "--check=crc32", "--x86", "--lzma2"), Buffer.alloc(4)]);
  payload.writeUInt32LE(kernel.length, payload.length - 4);
  const setup = Buffer.alloc(1024);
  setup[0x1f1] = 1;
  setup.writeUInt32LE(payload.length, 0x24c);
  return Buffer.concat([setup, payload]);
}

export function buildDeb(name, compression, files, more = "") {
  const control = `Package: ${name}\nVersion: 1\nArchitecture: amd64\nMaintainer: none\nDescription: test\n${more}`;
  const root = temporaryFolder({ "DEBIAN/control": control, ...files });
  for (const path of Object.keys(files)) if (path.startsWith("DEBIAN/")) chmodSync(join(root, path), 0o755);
  const path = join(temporaryFolder(), "built.deb");
  execFileSync("dpkg-deb", ["--nocheck", `-Z${compression}`, "--build", root, path], { stdio: "pipe" });
  return { file: `${name}.deb`, control, bytes: readFileSync(path) };
}

/** Small stand-ins for Debian's packages, made by Debian's own tools. */
export function smallPackages() {
  return [
    buildDeb("linux-image-9.0.0-1-amd64", "xz", {
      "boot/vmlinuz-9.0.0-1-amd64": bzImage(SMALL_KERNEL),
      "lib/modules/9.0.0-1-amd64/kernel/drivers/net/ethernet/intel/e1000/e1000.ko": "the driver",
    }),
    buildDeb("busybox-static", "gzip", { "bin/busybox": "[\0[[\0sh\0zcat\0" }),
    buildDeb("busybox", "none", { "bin/busybox": "dynamic" }),
    buildDeb("tool", "xz", { "usr/bin/tool": "the tool", "usr/share/doc/tool/README": "words" }, "Depends: libtool1\n"),
    buildDeb("libtool1", "xz", { [`usr/lib/${"long/".repeat(30)}libtool.so`]: "the library" }),
  ];
}

/** Serves packages as a Debian mirror does, over HTTPS on the loopback. Tests may change `files`. */
export async function startMirror(packages) {
  const folder = temporaryFolder();
  const [key, certificate] = [join(folder, "key"), join(folder, "certificate")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mirror";
  const names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate];
  execFileSync("openssl", [...request.split(" "), ...names], { stdio: "pipe" });
  const list = xz(
    packages
      .map(({ control, file, bytes }) => `${control}Filename: pool/${file}\nSHA256: ${sha256(bytes)}\n\n`)
      .join(""),
  );
  const files = new Map([
    ["dists/bookworm/Release", `SHA256:\n ${sha256(list)}  ${list.length} main/binary-amd64/Packages.xz\n`],
    ["dists/bookworm/main/binary-amd64/Packages.xz", list],
    ...packages.map(({ file, bytes }) => [`pool/${file}`, bytes]),
  ]);
  const server = createServer({ key: readFileSync(key), cert: readFileSync(certificate) }, ({ url }, response) => {
    const file = files.get(url.replace("/debian/", ""));
    response.writeHead(file ? 200 : 404).end(file);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { files, certificate, url: `https://127.0.0.1:${server.address().port}/debian` };
}
