import { BadInput as InputError } from "@simlab/input";

export { InputError };

const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
};

/** Runs a file operation, and words the system's refusal for the user. `action` is like "read the kernel x". */
export function withFileErrors<T>(action: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    if (!code || !syscall) throw error;
    throw new InputError(`Cannot ${action}: ${FILE_PROBLEMS[code] ?? message}.`);
  }
}
