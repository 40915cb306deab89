import { useEffect, useRef, useState } from "preact/hooks";
import { Disconnected, isOnline } from "../api/connection.ts";
import { Button } from "../parts/button.tsx";
import { useSize } from "../parts/size.ts";
import { SerialTerminal } from "./serial-terminal.ts";

const SILENT = "Nothing has come from COM1 yet. Firmware, and some guests, write only to the screen.";

/** It stays attached behind the other views, and so keeps its scrollback. */
export function Console({ machine, isShown }: { machine: string; isShown: boolean }) {
  const element = useRef<HTMLDivElement>(null);
  const [terminal, setTerminal] = useState<SerialTerminal | undefined>(undefined);
  const [note, setNote] = useState("");
  const [hasAttached, setAttached] = useState(false);
  const { width, height } = useSize(element);
  const [online, hasRoom] = [isOnline(), width > 0];
  // A terminal measures its font when it opens, which it cannot do while hidden.
  useEffect(() => {
    if (hasRoom && !terminal && element.current) setTerminal(new SerialTerminal(element.current));
  }, [hasRoom]);
  useEffect(() => () => terminal?.dispose(), [terminal]);
  useEffect(() => {
    if (hasRoom) terminal?.fit();
  }, [terminal, width, height]);
  useEffect(() => {
    if (!terminal || !online) return;
    setAttached(true);
    const call = terminal.attach(machine, (hasAny) => setNote(hasAny ? "" : SILENT));
    call.result.catch((error: Error) => error instanceof Disconnected || setNote(error.message.split("\n")[0]));
    return call.cancel;
  }, [terminal, machine, online]);
  const shownNote = online || hasAttached ? note : "There is no connection.";
  return (
    <div class="console" hidden={!isShown}>
      <div class="glass">
        <div ref={element} />
        {shownNote && <p class="overlay">{shownNote}</p>}
      </div>
      <footer class="bar foot">
        <span class="hint">
          COM1. <kbd>Ctrl</kbd> <kbd>]</kbd> leaves the terminal.
        </span>
        <span class="gap" />
        <Button look="plain" title="Types an stty command" disabled={!online} onClick={() => terminal?.typeSize()}>
          Send window size
        </Button>
      </footer>
    </div>
  );
}
