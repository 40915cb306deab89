import fc from "fast-check";
import { expect, it } from "vitest";
import { Agent } from "./agent.ts";

function rig() {
  const seen = { requests: [], stdout: "", stderr: "", background: "", exits: [] };
  const agent = new Agent(
    (bytes) => seen.requests.push(bytes.toString()),
    (bytes) => {
      seen.background += bytes;
    },
  );
  const job = agent.stream("cat", {
    output(stream, bytes) {
      seen[stream] += bytes;
    },
    hungry() {},
    exit: (status) => seen.exits.push(status),
  });
  seen.requests.length = 0;
  const say = (verb, text = "") => agent.receive(Buffer.from(`${verb} ${job.id} ${btoa(text)}\n`));
  return { job, seen, say };
}

it("feeds any input whole, a piece for each request, and each piece fits a pipe", () => {
  const property = fc.property(fc.array(fc.nat(100_000), { maxLength: 4 }), (sizes) => {
    const { job, seen, say } = rig();
    const pieces = sizes.map((size, index) => Buffer.alloc(size, `piece ${index}\n`));
    for (const piece of pieces) job.write(piece);
    job.endInput();
    const fed = [];
    for (;;) {
      expect(seen.requests).toEqual([]);
      say("hungry");
      const request = seen.requests.pop();
      if (request === `close ${job.id}\n`) break;
      const [, length, data] = /^feed \w+ (\d+)\n(#[\w+/=]+\n)$/.exec(request);
      expect([data.length, request.length < 65_536]).toEqual([Number(length), true]);
      fed.push(Buffer.from(data.slice(1), "base64"));
    }
    expect(Buffer.concat(fed).equals(Buffer.concat(pieces))).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

it("ends when both outputs have, and leaves nothing in the guest waiting", () => {
  const { job, seen, say } = rig();
  const end = `\0simlab job ${job.id} exited 3\0`;
  say("hungry");
  job.holdOutput(true);
  say("output", `out${end}late`);
  say("output", " and later");
  expect(seen.exits).toEqual([]);
  say("errors", `err${end}`);
  job.stop();
  expect(seen).toEqual({
    requests: ["hold", "close", "release"].map((verb) => `${verb} ${job.id}\n`),
    stdout: "out",
    stderr: "err",
    background: "late and later",
    exits: [3],
  });
});
