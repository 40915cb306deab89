import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const SLOW_GUESTS = "test/guests/*.test.ts";

const MOCKS_MODULES = "packages/mediator/src/capture/capture.test.ts";

export default defineConfig(({ mode }) => {
  const limits = { testTimeout: mode === "guests" ? 1_200_000 : 300_000, hookTimeout: 300_000 };
  const projects =
    mode === "guests"
      ? [{ name: "guests", include: [SLOW_GUESTS] }]
      : [
          // Files that share a process also share its interpreter, which takes a second to write.
          { name: "packages", include: ["packages/**/*.test.ts", `!${MOCKS_MODULES}`], isolate: false },
          { name: "programs", include: ["test/**/*.test.ts", MOCKS_MODULES, `!${SLOW_GUESTS}`] },
        ];
  return {
    test: {
      // The default leaves one core idle, which is half of a small machine.
      maxWorkers: availableParallelism(),
      projects: projects.map((project) => ({ test: { ...project, ...limits } })),
    },
  };
});
