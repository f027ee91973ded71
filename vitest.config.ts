import { defineConfig } from "vitest/config";

const ALONE = "test/lab/*.alone.test.ts";

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/lab/**"],
          maxWorkers: 2,
          testTimeout: 60_000,
        },
      },
      {
        // Live tests run after the others, so that a busy CPU does not look like a dead peer.
        test: {
          name: "lab",
          include: ["test/lab/**/*.test.ts"],
          exclude: [ALONE],
          sequence: { groupOrder: 1 },
          maxWorkers: 2,
          maxConcurrency: 4,
          // They run on the real clock, and a shared machine can stand still for longer than a peer waits.
          retry: 1,
          testTimeout: 240_000,
          hookTimeout: 120_000,
        },
      },
      { test: { name: "lab-alone", include: [ALONE], sequence: { groupOrder: 2 }, testTimeout: 240_000 } },
    ],
  },
});
