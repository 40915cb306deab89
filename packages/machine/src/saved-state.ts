/** One walk over a device's declared fields serves both saving and restoring. Fields go by name, never by position. */

export type SavedValue = number | boolean | bigint | string | Uint8Array | readonly SavedValue[] | SavedRecord;
export interface SavedRecord {
  readonly [name: string]: SavedValue;
}

/** A field that knows its own stored form, such as a timer or a queue. */
export abstract class Saveable {
  abstract save(): SavedValue;
  /** Must have no effect outside the field itself. `path` names the field in errors. */
  abstract restore(saved: SavedValue, path: string): void;
  /** Lets go of the host's files, once the machine is of no further use. */
  release(): void {}
}

/** Byte arrays and lists have a fixed length. What grows and shrinks is a `Saveable`. */
export type Field = number | boolean | string | Uint8Array | Saveable | readonly Field[] | Fields;
export interface Fields {
  [name: string]: Field;
}

export class SavedStateError extends Error {
  constructor(path: string, problem: string) {
    super(`The saved state does not fit this machine: ${path} ${problem}.`);
  }
}

export function saveField(field: Field): SavedValue {
  if (typeof field !== "object") return field;
  if (field instanceof Saveable) return field.save();
  if (field instanceof Uint8Array) return field.slice();
  if (Array.isArray(field)) return field.map(saveField);
  return Object.fromEntries(Object.entries(field).map(([name, value]) => [name, saveField(value)]));
}

export function releaseField(field: Field): void {
  if (field instanceof Saveable) field.release();
  else if (typeof field === "object" && !(field instanceof Uint8Array)) Object.values(field).forEach(releaseField);
}

/** Restores objects in place and returns the field's new value. A field that `saved` lacks keeps its value. */
export function restoreField<T extends Field>(field: T, saved: SavedValue, path: string): T {
  if (typeof field !== "object") {
    if (typeof saved !== typeof field) throw new SavedStateError(path, `should be a ${typeof field}`);
    return saved as T;
  }
  if (field instanceof Saveable) {
    field.restore(saved, path);
  } else if (field instanceof Uint8Array) {
    if (!(saved instanceof Uint8Array) || saved.length !== field.length) {
      throw new SavedStateError(path, `should be ${field.length} bytes`);
    }
    field.set(saved);
  } else {
    if (typeof saved !== "object" || Array.isArray(saved) !== Array.isArray(field)) {
      throw new SavedStateError(path, `should be a ${Array.isArray(field) ? "list" : "group of fields"}`);
    }
    const fields = field as Fields;
    for (const [name, value] of Object.entries(saved)) {
      if (!Object.hasOwn(fields, name)) throw new SavedStateError(`${path}.${name}`, "is unknown");
      fields[name] = restoreField(fields[name], value, `${path}.${name}`);
    }
  }
  return field;
}
