import { type Signal, signal } from "@preact/signals";
import { useLayoutEffect, useRef } from "preact/hooks";
import { ask, isOnline } from "../api/connection.ts";

const KEPT_ENTRIES = 200;
const KEPT_CHARACTERS = 100_000;
const LANGUAGES = {
  shell: {
    prompt: "simnow>",
    hint: "An automation command. help lists them.",
    label: "Automation command",
    line: (text: string) => text,
  },
  debugger: {
    prompt: "debug>",
    hint: "A debugger command. ? lists them.",
    label: "Debugger command",
    line: (text: string) => `debug.execcmd "${text.replaceAll('"', '\\"')}"`,
  },
};

interface Entry {
  typed: string;
  /** Undefined while the command lasts. */
  answer: Signal<{ text: string; hasFailed?: boolean } | undefined>;
}

interface CommandLineProps {
  machine: string;
  language: keyof typeof LANGUAGES;
  onDone?(): void;
}

/** They outlast the views. */
const transcripts = new Map<string, Signal<Entry[]>>();

export function CommandLine({ machine, language, onDone }: CommandLineProps) {
  const { prompt, hint, label, line } = LANGUAGES[language];
  const entries = transcripts.get(`${language} ${machine}`) ?? signal<Entry[]>([]);
  transcripts.set(`${language} ${machine}`, entries);
  const log = useRef<HTMLDivElement>(null);
  /** How far back the arrows have gone. */
  const recalled = useRef(0);
  useLayoutEffect(() => {
    log.current?.scrollTo(0, log.current.scrollHeight);
  }, [entries.value, entries.value.at(-1)?.answer.value]);
  const run = async (typed: string): Promise<void> => {
    const entry: Entry = { typed, answer: signal(undefined) };
    entries.value = [...entries.value.slice(-KEPT_ENTRIES), entry];
    entry.answer.value = await ask("command", { machine, line: line(typed) }).then(
      ({ text }) => ({ text: text.length > KEPT_CHARACTERS ? `${text.slice(0, KEPT_CHARACTERS)}\n…` : text }),
      (error: Error) => ({ text: error.message, hasFailed: true }),
    );
    onDone?.();
  };
  const key = (event: KeyboardEvent): void => {
    const input = event.currentTarget as HTMLInputElement;
    const history = [
      "",
      ...entries.value
        .map(({ typed }) => typed)
        .filter(Boolean)
        .reverse(),
    ];
    const step = { ArrowUp: 1, ArrowDown: -1, Enter: -Infinity }[event.key];
    if (step === undefined || event.isComposing) return;
    event.preventDefault();
    if (event.key === "Enter") void run(input.value);
    recalled.current = Math.max(0, Math.min(recalled.current + step, history.length - 1));
    input.value = history[recalled.current];
  };
  return (
    <div class={`command-line ${language}`}>
      <div ref={log} role="log">
        {entries.value.map(({ typed, answer: { value: answer } }, index) => (
          <div key={index}>
            <span class="prompt">{prompt}</span> {typed}
            {answer?.text !== "" && <pre class={answer?.hasFailed ? "failed" : undefined}>{answer?.text ?? "…"}</pre>}
          </div>
        ))}
      </div>
      <label>
        <span class="prompt">{prompt}</span>
        <input
          aria-label={label}
          placeholder={hint}
          spellcheck={false}
          autocomplete="off"
          disabled={!isOnline()}
          onKeyDown={key}
        />
      </label>
    </div>
  );
}
