import { defineConfig } from "vitest/config";

// These fetch from the npm registry, so `npm test` leaves them out.
export default defineConfig({
  test: { include: ["test/package/*.check.ts"], fileParallelism: false, testTimeout: 600_000, hookTimeout: 600_000 },
});
