import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const SLOW_GUESTS = "test/guests/*.test.ts";

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "guests" ? [SLOW_GUESTS] : ["packages/**/*.test.ts", "test/**/*.test.ts", `!${SLOW_GUESTS}`],
    // The default leaves one core idle, which is half of a small machine.
    maxWorkers: availableParallelism(),
    testTimeout: mode === "guests" ? 1_200_000 : 300_000,
    hookTimeout: 300_000,
  },
}));
