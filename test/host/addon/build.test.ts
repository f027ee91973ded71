import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";

test.runIf(process.platform === "linux")("without a compiler, the install script says so and succeeds", () => {
  const script = `${import.meta.dirname}/../../../src/host/addon/build.js`;
  const { status, stderr } = spawnSync(process.execPath, [script], {
    env: { CC: "no-such-compiler" },
    encoding: "utf8",
  });
  expect(stderr).toContain("there is no C compiler");
  expect(status).toBe(0);
});
