import type { ComponentChildren } from "preact";
import { isOnline } from "../api/connection.ts";
import { sentence } from "../format.ts";
import { Icon, type IconName } from "./icon.tsx";

export function Empty({ icon, title, children }: { icon: IconName; title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <Icon name={icon} />
      <h3>{title}</h3>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Loading({ children }: { children: ComponentChildren }) {
  return (
    <div class="empty" role="status">
      <span class="spinner" />
      <p>{children}</p>
    </div>
  );
}

/** In place of a view that has had no answer. */
export function Unanswered({ error }: { error?: string }) {
  if (error === undefined && isOnline()) return <Loading>Loading…</Loading>;
  return (
    <Empty icon="warning" title="Nothing to show">
      {sentence(error ?? "there is no connection")}
    </Empty>
  );
}
