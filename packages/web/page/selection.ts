// What is selected is part of the address, so that reloading, Back and bookmarks work.
import { signal } from "@preact/signals";

const KINDS = ["machine", "link", "domain"] as const;

export interface Selection {
  kind: (typeof KINDS)[number];
  name: string;
  /** It has the whole page. */
  isAlone?: boolean;
}

function read(): Selection | undefined {
  const params = new URLSearchParams(location.hash.slice(1));
  const kind = KINDS.find((candidate) => params.has(candidate));
  return kind && { kind, name: params.get(kind) ?? "", isAlone: params.has("alone") };
}

export const selection = signal(read());

export const addressOf = (target?: Selection): string =>
  `#${target ? new URLSearchParams({ [target.kind]: target.name }) : ""}${target?.isAlone ? "&alone" : ""}`;

export function select(target?: Selection): void {
  location.hash = addressOf(target);
}

addEventListener("hashchange", () => {
  selection.value = read();
});
