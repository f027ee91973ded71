import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    projects: [
      { test: { name: "unit", include: ["test/**/*.test.ts"], exclude: ["test/lab/**"], testTimeout: 60_000 } },
      {
        // Live tests run after the others, so that a busy CPU does not look like a dead peer.
        test: {
          name: "lab",
          include: ["test/lab/**/*.test.ts"],
          sequence: { groupOrder: 1 },
          maxWorkers: 2,
          maxConcurrency: 4,
          testTimeout: 240_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
