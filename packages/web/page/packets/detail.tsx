import { useMemo, useState } from "preact/hooks";
import { Button } from "../parts/button.tsx";
import { HexDump, type Span } from "../parts/hex-dump.tsx";
import { dissect } from "./dissect.ts";

interface DetailProps {
  title: string;
  bytes: Uint8Array;
  onClose(): void;
}

/** A frame's layers and bytes. Pointing at a field, or focusing it, marks its bytes. */
export function Detail({ title, bytes, onClose }: DetailProps) {
  const layers = useMemo(() => dissect(bytes), [bytes]);
  const [marked, mark] = useState<{ of: Uint8Array; span: Span } | undefined>(undefined);
  const marking = (span: Span) => {
    const show = (): void => mark({ of: bytes, span });
    return { onFocus: show, onMouseMove: show };
  };
  return (
    <section class="packet-detail" aria-label="Frame">
      <header>
        <h3>{title}</h3>
        <Button icon="close" look="plain" title="Close the frame" onClick={onClose} />
      </header>
      <div class="layers">
        {layers.map((layer, depth) => (
          <details key={`${depth} ${layer.name}`}>
            <summary {...marking(layer)}>
              <b>{layer.name}</b> {layer.value}
            </summary>
            {layer.fields.map((field) => (
              <button key={`${field.offset} ${field.name}`} type="button" class="field" {...marking(field)}>
                <span class="muted">{field.name}</span> <span>{field.value}</span>
              </button>
            ))}
          </details>
        ))}
      </div>
      <div class="bytes">
        <HexDump bytes={bytes} marked={marked?.of === bytes ? marked.span : undefined} />
      </div>
    </section>
  );
}
