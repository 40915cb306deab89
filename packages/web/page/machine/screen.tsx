import type { Result } from "@simlab/lab/api";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { ask, isOnline } from "../api/connection.ts";
import { usePolled } from "../api/polling.ts";
import { lab } from "../api/state.ts";
import { Button } from "../parts/button.tsx";
import { Empty, Unanswered } from "../parts/empty.tsx";
import { leavesView } from "../parts/tabs.tsx";
import { InputQueue } from "./input-queue.ts";

type Picture = Extract<Result<"screen">, { kind: "picture" }>;

/** The node draws each picture on the thread that runs the guest, so it is asked often only while someone types. */
const [ATTENDED_MILLISECONDS, WATCHED_MILLISECONDS] = [60, 300];

function NoScreen() {
  return (
    <Empty icon="machine" title="This machine has no screen">
      Its kernel is loaded directly, without firmware, VGA or keyboard, so it is all on the console.{" "}
      {lab.value ? (
        <>
          A machine has them if it boots from a drive or the network, as the lab file's <code>boot</code> says.
        </>
      ) : (
        <>
          Add <code>--bios seabios</code> to give it them. <code>--novga</code> hides a screen that is there.
        </>
      )}
    </Empty>
  );
}

interface MonitorProps {
  machine: string;
  picture: Picture;
  onAttention(has: boolean): void;
}

function Monitor({ machine, picture, onAttention }: MonitorProps) {
  const glass = useRef<HTMLDivElement>(null);
  const [hasMouse, setHasMouse] = useState(false);
  const input = useMemo(() => new InputQueue(machine), [machine]);
  useEffect(() => {
    const note = (): void => setHasMouse(document.pointerLockElement === glass.current);
    document.addEventListener("pointerlockchange", note);
    return () => {
      document.removeEventListener("pointerlockchange", note);
      input.releaseAll();
    };
  }, [input]);
  const key = (event: KeyboardEvent): void => {
    const isDown = event.type === "keydown";
    if (isDown && leavesView(event)) document.exitPointerLock();
    else if (input.key(event.code, isDown)) event.preventDefault();
  };
  // A PS/2 mouse reports only movement, so the guest's pointer cannot be made to follow the host's.
  const takeMouse = (): void => {
    glass.current?.focus();
    void glass.current?.requestPointerLock();
  };
  const { width, height, png, text } = picture;
  const source = `data:image/png;base64,${png}`;
  return (
    <div class="screen">
      <div
        ref={glass}
        class="glass"
        role="application"
        aria-label="Screen"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: It takes the keys.
        tabIndex={0}
        onKeyDown={key}
        onKeyUp={key}
        onFocus={() => onAttention(true)}
        onBlur={() => {
          input.releaseAll();
          onAttention(false);
        }}
        onDblClick={() => hasMouse || takeMouse()}
        onMouseMove={({ movementX, movementY }) => hasMouse && input.move(movementX, movementY)}
        onMouseDown={({ button }) => hasMouse && input.button(button, true)}
        onMouseUp={({ button }) => input.button(button, false)}
        onContextMenu={(event) => hasMouse && event.preventDefault()}
      >
        <img src={source} alt={text?.join("\n").trim() ?? "A graphics mode"} draggable={false} />
      </div>
      <footer class="bar foot">
        <span class="hint">
          {`${text ? "Text" : "Graphics"}, ${width} × ${height}. `}
          {hasMouse ? "" : "Click to type. "}
          <kbd>Ctrl</kbd> <kbd>]</kbd> leaves.
        </span>
        <span class="gap" />
        <Button look="plain" disabled={!isOnline()} onClick={takeMouse}>
          Use the mouse
        </Button>
        <Button look="plain" disabled={!isOnline()} onClick={() => input.chord("ControlLeft", "AltLeft", "Delete")}>
          Ctrl-Alt-Del
        </Button>
        <a href={source} download={`${machine}.png`}>
          Screenshot
        </a>
      </footer>
    </div>
  );
}

export function Screen({ machine }: { machine: string }) {
  const known = useRef<Picture | undefined>(undefined);
  const [isAttended, setAttended] = useState(false);
  const look = async (): Promise<Picture | "none"> => {
    const view = await ask("screen", { machine, known: known.current?.signature });
    if (view.kind !== "unchanged") known.current = view.kind === "picture" ? view : undefined;
    return known.current ?? "none";
  };
  const { value, error } = usePolled(look, isAttended ? ATTENDED_MILLISECONDS : WATCHED_MILLISECONDS, [machine]);
  if (value === undefined) return <Unanswered error={error} />;
  if (value === "none") return <NoScreen />;
  return <Monitor machine={machine} picture={value} onAttention={setAttended} />;
}
