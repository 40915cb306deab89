import { signal } from "@preact/signals";
import type { LabState } from "@simlab/lab/api";
import { compileFilter } from "@simlab/wire";
import { useEffect, useMemo, useState } from "preact/hooks";
import { isOnline } from "../api/connection.ts";
import { count, fromBase64, plural, sentence } from "../format.ts";
import { listedDomain } from "../lab/dock-state.ts";
import { Button } from "../parts/button.tsx";
import { Empty } from "../parts/empty.tsx";
import { armed, breakOn } from "./breaking.ts";
import { Detail } from "./detail.tsx";
import { LAB_TIME, timeOfDay } from "./frame-clock.ts";
import { PacketList } from "./list.tsx";
import { type LoggedFrame, logOf, type PacketLog } from "./log.ts";
import { download, pcapOf } from "./pcap.ts";

/** A half-typed filter is not complained of at once. */
const COMPLAINT_MILLISECONDS = 700;
const MISSED_ADVICE =
  "Frames that come too fast to read are sampled. A filter has its own share, and `simlab capture` takes all.";

const typedFilter = signal("");
/** The last that was valid. */
const filter = signal("");
const complaint = signal("");
let complaining: ReturnType<typeof setTimeout> | undefined;

function typeFilter(text: string): void {
  [typedFilter.value, complaint.value] = [text, ""];
  clearTimeout(complaining);
  try {
    compileFilter(text);
    filter.value = text;
  } catch (error) {
    complaining = setTimeout(() => {
      complaint.value = (error as Error).message;
    }, COMPLAINT_MILLISECONDS);
  }
}

function Tools({ lab, log }: { lab: LabState; log: PacketLog }) {
  const [shown, isCapturing, missed, breaking] = [
    log.shown.value,
    log.isCapturing.value,
    log.missed.value,
    armed.value,
  ];
  return (
    <div class="bar tools">
      <select
        aria-label="Domain"
        value={log.domain}
        onChange={({ currentTarget }) => {
          listedDomain.value = currentTarget.value;
        }}
      >
        {lab.domains.map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      <input
        class="filter"
        aria-label="Filter"
        aria-invalid={complaint.value !== ""}
        placeholder="Filter, such as icmp or tcp port 80"
        spellcheck={false}
        value={typedFilter.value}
        onInput={({ currentTarget }) => typeFilter(currentTarget.value)}
      />
      <Button
        icon="break"
        look={breaking && "danger"}
        title={
          breaking
            ? `Waiting for ${breaking.filter || "any frame"}`
            : "Pauses the lab at the next matching frame of any domain"
        }
        disabled={!breaking && (!isOnline() || typedFilter.value !== filter.value)}
        onClick={() => (breaking ? breaking.cancel() : breakOn(filter.value))}
      >
        {breaking ? "Cancel the break" : "Break on this filter"}
      </Button>
      <span class="hint gap tally">
        {shown.length < log.total ? `${count(shown.length)} of ` : ""}
        {plural(log.total, "frame")}
        {missed > 0 && <span class="waiting" title={MISSED_ADVICE}>{`, ${count(missed)} skipped`}</span>}
        {log.hasGap.value && (
          <span class="waiting" title="Frames that passed while the connection was lost are not listed.">
            , with a gap
          </span>
        )}
      </span>
      <Button
        look="plain"
        icon={isCapturing ? "stop" : "run"}
        disabled={!isOnline()}
        onClick={() => log.setCapturing(!isCapturing)}
      >
        {isCapturing ? "Stop capture" : "Capture"}
      </Button>
      <Button look="plain" icon="close" disabled={log.total === 0} onClick={() => log.clear()}>
        Clear
      </Button>
      <Button
        look="plain"
        icon="download"
        title="Download the listed frames"
        disabled={shown.length === 0}
        onClick={() => download(`${log.domain}.pcap`, pcapOf(shown, log.epoch))}
      >
        pcap
      </Button>
    </div>
  );
}

function NoFrames({ log }: { log: PacketLog }) {
  if (log.total > 0) return <Empty icon="packets" title="No frame matches the filter" />;
  if (!log.isCapturing.value || !isOnline()) return <Empty icon="packets" title="Nothing is being captured" />;
  return <Empty icon="packets" title={`Waiting for frames in ${log.domain}`} />;
}

function Frames({ lab: { brokeAt, lockstep }, log }: { lab: LabState; log: PacketLog }) {
  const [selected, setSelected] = useState<LoggedFrame | "break" | undefined>(undefined);
  const held = useMemo(() => brokeAt && fromBase64(brokeAt.bytes), [brokeAt?.bytes]);
  useEffect(() => {
    if (held) setSelected("break");
  }, [held, brokeAt?.time]);
  const frames = log.shown.value;
  const frame = selected === "break" ? undefined : selected;
  const close = (): void => setSelected(undefined);
  return (
    <div class="packets">
      <div class="frames">
        {complaint.value && (
          <p class="banner error" role="alert">
            {sentence(complaint.value)}
          </p>
        )}
        {brokeAt && (
          <p class="banner" role="status">
            {lockstep ? `Paused at ${LAB_TIME.read(brokeAt.time)} s, at` : "Paused just after"}
            {` a frame from ${brokeAt.from} in ${brokeAt.domain}.`}
            <button type="button" class="link" hidden={selected === "break"} onClick={() => setSelected("break")}>
              Show it
            </button>
          </p>
        )}
        {frames.length > 0 ? (
          <PacketList
            frames={frames}
            clock={lockstep ? LAB_TIME : timeOfDay(log.epoch)}
            selected={frame}
            onSelect={setSelected}
          />
        ) : (
          <NoFrames log={log} />
        )}
      </div>
      {frame && <Detail title={`Frame ${frame.number}, from ${frame.from}`} bytes={frame.bytes} onClose={close} />}
      {selected === "break" && held && <Detail title="The frame of the break" bytes={held} onClose={close} />}
    </div>
  );
}

function DomainPackets({ lab, domain }: { lab: LabState; domain: string }) {
  const log = useMemo(() => logOf(domain), [domain]);
  useEffect(() => {
    log.setFilter(filter.value);
    log.resume();
  }, [log, filter.value]);
  return (
    <>
      <Tools lab={lab} log={log} />
      <Frames key={domain} lab={lab} log={log} />
    </>
  );
}

export function Packets({ lab }: { lab: LabState }) {
  const domain = listedDomain.value ?? lab.domains.at(0);
  return domain === undefined ? (
    <Empty icon="domain" title="This lab has no domains" />
  ) : (
    <DomainPackets lab={lab} domain={domain} />
  );
}
