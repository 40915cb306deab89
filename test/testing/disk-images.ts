import { execFileSync } from "node:child_process";
import { createCipheriv } from "node:crypto";
import { truncateSync, writeFileSync } from "node:fs";

export const MEBIBYTE = 1024 * 1024;

/** Runs one of the tools that make and check file systems, some of which lie outside a user's PATH. */
export function tool(program: string, ...words: string[]): string {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin`, LC_ALL: "C.UTF-8" };
  return execFileSync(program, words, { env, encoding: "utf8", stdio: "pipe", maxBuffer: 64 * MEBIBYTE });
}

/** Bytes that repeat nowhere, and are the same for the same seed. */
export function noise(length: number, seed = 0): Buffer {
  return createCipheriv("aes-128-ctr", Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

export function blankImage(path: string, bytes: number): string {
  writeFileSync(path, "");
  truncateSync(path, bytes);
  return path;
}

export function ext4Image(path: string, folder: string, mebibytes = 16): string {
  tool("mke2fs", "-q", "-t", "ext4", "-d", folder, blankImage(path, mebibytes * MEBIBYTE));
  return path;
}

export function isoImage(path: string, folder: string): string {
  tool("xorriso", "-as", "mkisofs", "-quiet", "-R", "-o", path, folder);
  return path;
}

export function floppyImage(path: string, file: string, kibibytes = 1440): string {
  tool("mkfs.fat", "-C", path, String(kibibytes));
  tool("mcopy", "-i", path, file, "::");
  return path;
}
