import { signal } from "@preact/signals";
import { Disconnected } from "../api/connection.ts";
import { sentence } from "../format.ts";
import { Icon } from "./icon.tsx";

const SHOWN_MILLISECONDS = { error: 15_000, success: 6000 };
const MOST_NOTICES = 3;

interface Notice {
  kind: keyof typeof SHOWN_MILLISECONDS;
  text: string;
}

const notices = signal<Notice[]>([]);

function dismiss(notice: Notice): void {
  notices.value = notices.value.filter((other) => other !== notice);
}

export function notify(kind: Notice["kind"], text: string): void {
  const notice = { kind, text };
  notices.value = [...notices.value.filter((other) => other.text !== text), notice].slice(-MOST_NOTICES);
  setTimeout(() => dismiss(notice), SHOWN_MILLISECONDS[kind]);
}

export function notifyOfFailure(error: Error): void {
  if (!(error instanceof Disconnected)) notify("error", sentence(error.message));
}

export function Notices() {
  return (
    <div class="notices" aria-live="polite">
      {notices.value.map((notice) => (
        <div key={notice.text} class={`notice ${notice.kind}`}>
          <Icon name={notice.kind === "error" ? "warning" : "check"} />
          <p>{notice.text}</p>
          <button type="button" class="plain" aria-label="Dismiss" onClick={() => dismiss(notice)}>
            <Icon name="close" />
          </button>
        </div>
      ))}
    </div>
  );
}
