import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { launch } from "../testing/simlab.ts";

it("finds an image through -i, and names what is wrong with it", async () => {
  const folder = temporaryFolder({ "short.img": "x".repeat(700) });
  const words = ["-i", `${temporaryFolder()}:${folder}`, "--disk", "short.img"];
  const { status, stderr } = await launch(words, { executable: "simlab-node" }).ended;
  expect(status).toBe(2);
  expect(stderr).toContain(`disk: Cannot use the image ${folder}/short.img: it is cut off`);
});
