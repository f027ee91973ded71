import { defineConfig } from "vitest/config";

const ALONE = "test/lab/*.alone.test.ts";
/** These wait out timers, outages or hundreds of changes. `npm run test:long` runs them. */
const LONG = [
  "test/lab/{bandwidth,crowded-link,ecmp,failover,hub,outages,paths,records,selection,sip-calls,wireguard}.test.ts",
  "test/lab/host/{churn,oversize,raw-socket,repairs}.test.ts",
  "test/lab/dashboard/records.test.ts",
];

const LIVE = {
  maxWorkers: 2,
  maxConcurrency: 4,
  env: { LAB_PATIENT: "1" },
  // They run on the real clock, and a shared machine can stand still for longer than a peer waits.
  retry: 2,
  testTimeout: 240_000,
  hookTimeout: 120_000,
};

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
          exclude: [ALONE, ...LONG],
          sequence: { groupOrder: 1 },
          ...LIVE,
        },
      },
      { test: { name: "long", include: LONG, sequence: { groupOrder: 2 }, ...LIVE } },
      { test: { name: "long-alone", include: [ALONE], sequence: { groupOrder: 3 }, ...LIVE, maxWorkers: 1, env: {} } },
    ],
  },
});
