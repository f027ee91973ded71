import { defineConfig } from "vitest/config";

// These boot a kernel, or hold a tunnel for minutes, so `npm test` leaves them out.
export default defineConfig({
  test: { include: ["test/interop/live/*.check.ts"], testTimeout: 600_000, hookTimeout: 300_000 },
});
