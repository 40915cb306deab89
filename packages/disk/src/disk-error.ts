/** A fault in an image, or the host's refusal to read or write one. Its message is all that a user needs to see. */
export class DiskError extends Error {}

/** The host failed in the middle of the work, as opposed to being given a bad file. */
export class HostFailure extends DiskError {}

const BAD_PATHS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "part of the path is not a folder",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  EROFS: "the file system is read-only",
  EBUSY: "it is in use",
};

/** Runs a file operation, and words the system's refusal. `action` is like "read disk.img". */
export function onHost<T>(action: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    if (!code || !syscall) throw error;
    if (BAD_PATHS[code]) throw new DiskError(`Cannot ${action}: ${BAD_PATHS[code]}.`);
    throw new HostFailure(`Cannot ${action}: ${code === "ENOSPC" ? "there is no space left" : message}.`);
  }
}

export function refuseImage(path: string, cause: string): never {
  throw new DiskError(`Cannot use the image ${path}: ${cause}.`);
}
