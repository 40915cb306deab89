import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, it } from "vitest";
import { Agent, shellWord } from "./agent.ts";

it("quotes any text as one word that bash reads back", () => {
  const texts = fc
    .sample(fc.string({ unit: "binary" }), { seed: 1, numRuns: 100 })
    .map((text) => text.replaceAll("\0", ""));
  texts.push("'", "\\", "$(id)", "\n1", "\\n");
  const echoed = execFileSync("bash", ["-c", `printf '%s\\0' ${texts.map(shellWord).join(" ")}`], { encoding: "utf8" });
  expect(echoed.split("\0").slice(0, -1)).toEqual(texts);
});

it("sorts interleaved output by job, however the port cuts it up", () => {
  const line = (id, ...parts) =>
    `output ${id} ${Buffer.concat(parts.map((part) => Buffer.from(part))).toString("base64")}\n`;
  const property = fc.property(
    fc.uint8Array(),
    fc.uint8Array(),
    fc.integer({ min: 1, max: 50 }),
    (first, second, size) => {
      const background = [];
      const agent = new Agent(
        () => {},
        (bytes) => background.push(bytes),
      );
      const jobs = [agent.start("a"), agent.start("b")];
      const stream = Buffer.from(
        `noise\nready\n${line(1, first)}${line(2, second)}${line(1, second, "\0simlab job 1 exited 255\0", "la")}${line(1, "te")}`,
      );
      for (let at = 0; at < stream.length; at += size) agent.receive(stream.subarray(at, at + size));
      expect(jobs.map(({ exit, output }) => [exit, output])).toEqual([
        [255, Buffer.concat([first, second])],
        [undefined, Buffer.from(second)],
      ]);
      expect([agent.isReady, background.join("")]).toEqual([true, "late"]);
    },
  );
  fc.assert(property, { seed: 1 });
});
