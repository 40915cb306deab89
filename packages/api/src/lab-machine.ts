import type { LabClient } from "@simlab/lab/live";
import { Transcript } from "@simlab/node";
import type { LabMachine } from "../simlab.d.ts";
import { NANOSECONDS, timeoutOf } from "./arguments.ts";

/** How often a wait looks at the lab's clock. */
const LOOK_MILLISECONDS = 100;

async function exec(client: LabClient, machine: string, command: string): ReturnType<LabMachine["exec"]> {
  const streams = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  const call = client.open("exec", { machine, command }, (output) => {
    if (output.kind !== "hungry") streams[output.kind].push(Buffer.from(output.bytes, "base64"));
  });
  call.send({ kind: "end" });
  const ending = await call.result;
  if (!ending) throw new Error("The command was cancelled.");
  return { exit: ending.exit, stdout: `${Buffer.concat(streams.stdout)}`, stderr: `${Buffer.concat(streams.stderr)}` };
}

export function labMachine(client: LabClient, machine: string): LabMachine {
  const transcript = new Transcript();
  const console = client.open("console", { machine }, ({ bytes }) => transcript.add(Buffer.from(bytes, "base64")));
  // The lab's end shows in whatever is asked of it next.
  console.result.catch(() => {});
  const labTime = async (): Promise<number> => (await client.ask("status", {})).time;
  const moreText = (): Promise<void> =>
    new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        transcript.listeners.delete(done);
        resolve();
      };
      const timer = setTimeout(done, LOOK_MILLISECONDS);
      transcript.listeners.add(done);
    });
  return {
    command: async (line) => (await client.ask("command", { machine, line })).text,
    exec: (command) => exec(client, machine, command),
    type: (text) => console.send({ kind: "data", bytes: Buffer.from(text).toString("base64") }),
    async waitFor(pattern, options) {
      const ticks = timeoutOf(options);
      const deadline = (await labTime()) + ticks;
      for (let isLate = false; ; isLate = (await labTime()) > deadline) {
        const text = transcript.take(pattern);
        if (text !== undefined) return text;
        if (isLate)
          throw new Error(transcript.complaint(machine, pattern, `within ${ticks / NANOSECONDS} s of lab time`));
        await moreText();
      }
    },
  };
}
