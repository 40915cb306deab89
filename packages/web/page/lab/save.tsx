import { useRef, useState } from "preact/hooks";
import { ask, isOnline } from "../api/connection.ts";
import { clock } from "../api/state.ts";
import { SECOND, sentence } from "../format.ts";
import { Button } from "../parts/button.tsx";
import { notify } from "../parts/notices.tsx";

/** `suggestion` is the start of a path. The lab's time completes it, so that one checkpoint does not replace another. */
export function SaveButton({ suggestion }: { suggestion: string }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [file, setFile] = useState("");
  const [progress, setProgress] = useState<{ isBusy?: boolean; error?: string }>({});
  const show = (): void => {
    setFile(`${suggestion}-${Math.floor((clock.peek()?.time ?? 0) / SECOND)}s.ckpt`);
    setProgress(({ isBusy }) => ({ isBusy }));
    dialog.current?.showModal();
  };
  const save = async (event: Event): Promise<void> => {
    event.preventDefault();
    setProgress({ isBusy: true });
    try {
      await ask("save", { file });
      setProgress({});
      dialog.current?.close();
      notify("success", `Saved to ${file}`);
    } catch (error) {
      setProgress({ error: sentence((error as Error).message) });
      if (!dialog.current?.open) dialog.current?.showModal();
    }
  };
  return (
    <>
      <Button icon="save" disabled={!isOnline()} onClick={show}>
        Save…
      </Button>
      <dialog ref={dialog} aria-label="Save a checkpoint">
        <form onSubmit={save}>
          <h2>Save a checkpoint</h2>
          <p class="muted">
            One file holds every machine and all frames in flight. <code>simlab restore</code> brings it up again.
          </p>
          <label>
            File on the lab's host
            <input value={file} required spellcheck={false} onInput={(event) => setFile(event.currentTarget.value)} />
          </label>
          {progress.error && (
            <p class="problem" role="alert">
              {progress.error}
            </p>
          )}
          <footer>
            <Button onClick={() => dialog.current?.close()}>{progress.isBusy ? "Hide" : "Cancel"}</Button>
            <button type="submit" class="primary" disabled={progress.isBusy}>
              {progress.isBusy ? "Saving…" : "Save"}
            </button>
          </footer>
        </form>
      </dialog>
    </>
  );
}
