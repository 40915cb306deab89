import { execFileSync, spawn } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { Agent } from "../packages/lab/src/run/agent.ts";
import { SMALL_KERNEL, smallPackages, startMirror } from "./testing/debian.ts";
import { temporaryFolder } from "./testing/folders.ts";
import { eventually, simlab } from "./testing/simlab.ts";
import { describeWith } from "./testing/tools.ts";

async function build(flags, env) {
  const out = temporaryFolder();
  const ending = await simlab(["image", "build", "linux", "--out", out, ...flags], env);
  return { ...ending, out, read: (name) => readFileSync(join(out, name)) };
}

const folderOf = (packages) => temporaryFolder(Object.fromEntries(packages.map(({ file, bytes }) => [file, bytes])));

describeWith(["dpkg", "xz-utils", "openssl", "busybox"], "building the image", () => {
  it("gives the same bytes from a folder and from a mirror, with no host tools", async () => {
    const packages = smallPackages();
    const mirror = await startMirror(packages);
    const env = { SIMLAB_CACHE: temporaryFolder(), NODE_EXTRA_CA_CERTS: mirror.certificate, PATH: "" };
    const local = await build(["--debs", folderOf(packages), "--packages", "tool"], env);
    const remote = await build(["--mirror", mirror.url, "--packages", "tool"], env);
    expect([local, remote]).toMatchObject([{ status: 0 }, { status: 0 }]);
    expect(local.read("vmlinux").equals(SMALL_KERNEL)).toBe(true);
    expect(remote.read("vmlinux").equals(SMALL_KERNEL)).toBe(true);
    const initrd = local.read("initrd");
    expect(initrd.equals(remote.read("initrd"))).toBe(true);

    const second = initrd.indexOf("070701", initrd.indexOf("TRAILER!!!"));
    const listing = (input) => execFileSync("busybox", ["cpio", "-t"], { input, stdio: "pipe" }).toString();
    expect(listing(initrd.subarray(0, second))).toMatch(/^lib\/modules\/9.0.0-1-amd64\/e1000.ko$/m);
    expect(listing(initrd.subarray(second))).toMatch(/(long\/){30}libtool.so\n[\s\S]*usr\/bin\/tool\n/);
    expect(listing(initrd.subarray(second))).not.toContain("README");

    mirror.files.clear();
    expect(await build(["--mirror", mirror.url, "--packages", "tool"], env)).toMatchObject({
      status: 0,
      stderr: `warning: ${mirror.url} lacks Debian's base system, so packages are only unpacked\n`,
    });
  });

  it("refuses what a mirror cannot vouch for", async () => {
    const mirror = await startMirror(smallPackages());
    const env = { SIMLAB_CACHE: temporaryFolder(), NODE_EXTRA_CA_CERTS: mirror.certificate };
    const refusal = (status, text) => ({ status, stderr: expect.stringContaining(text) });
    const flags = ["--mirror", mirror.url];
    expect(await build(flags, { ...env, NODE_EXTRA_CA_CERTS: "" })).toMatchObject(
      refusal(1, "self-signed certificate"),
    );
    expect(await build(["--mirror", mirror.url.replace("https", "http")], env)).toMatchObject(refusal(2, "https://"));
    mirror.files.set("pool/busybox-static.deb", mirror.files.get("pool/busybox.deb"));
    expect(await build(flags, env)).toMatchObject(refusal(1, "its SHA-256 is not the one in the package list"));
    mirror.files.set("dists/bookworm/Release", "SHA256:\n");
    expect(await build(flags, env)).toMatchObject(refusal(1, "does not match its Release file"));
    expect(readdirSync(env.SIMLAB_CACHE, { recursive: true })).toEqual(["scratch"]);
  });

  it("shares one cache between concurrent runs, and mends a damaged entry", async () => {
    const env = { SIMLAB_CACHE: temporaryFolder(), SIMLAB_DEBS: folderOf(smallPackages()) };
    const builds = await Promise.all([1, 2, 3].map(() => build([], env)));
    const kernels = readdirSync(env.SIMLAB_CACHE).filter((name) => name.startsWith("kernel-"));
    expect(kernels).toHaveLength(1);
    writeFileSync(join(env.SIMLAB_CACHE, kernels[0], "vmlinux"), "cut off");
    for (const { read } of [...builds, await build([], env)]) expect(read("vmlinux").equals(SMALL_KERNEL)).toBe(true);
  });

  it("names a package file that is cut off", async () => {
    const [{ bytes }] = smallPackages();
    const debs = temporaryFolder({ "kernel.deb": bytes.subarray(0, 100) });
    const { status, stderr } = await build(["--debs", debs], { SIMLAB_CACHE: temporaryFolder() });
    expect([status, stderr]).toEqual([2, expect.stringContaining("kernel.deb: it is cut off")]);
  });
});

describeWith(["qemu-system-x86"], "the real image", () => {
  it("boots in QEMU with 128M, finds its adapter, and answers on the second serial port", async () => {
    const { out, read } = await build([], {});
    const machine =
      "-accel tcg -nodefaults -display none -no-reboot -m 128 -device e1000,romfile= -serial null -serial stdio";
    const boot = ["-kernel", "vmlinux", "-initrd", "initrd", "-append", read("cmdline").toString().trim()];
    const qemu = spawn("qemu-system-x86_64", [...machine.split(" "), ...boot], { cwd: out });
    onTestFinished(() => void qemu.kill("SIGKILL"));
    const agent = new Agent(
      (bytes) => qemu.stdin.write(bytes),
      () => {},
    );
    qemu.stdout.on("data", (bytes) => agent.receive(bytes));
    await eventually(() => agent.isReady || qemu.exitCode !== null);
    expect(qemu.exitCode).toBeNull();
    const job = agent.start("basename $(readlink /sys/class/net/eth0/device/driver); exit 5");
    await eventually(() => job.exit !== undefined);
    expect([job.exit, job.output.toString()]).toEqual([5, "e1000\n"]);
  });
});
