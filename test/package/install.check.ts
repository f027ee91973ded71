import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { Daemon, labTest, Program, tunnelTo, twoSites } from "../lab/support/index.js";
import { findTool, lacks } from "../support/requirements.js";
import { expectDashboard, expectDemoWithoutPrivileges, expectLiveTrunk } from "./exercises.js";
import { CHECKOUT, installGlobally, installInFolder, pack } from "./installation.js";

const NEEDED = /^(package\.json|README\.md|LICENSE|deploy\/.*|src\/host\/addon\/.*|dist\/(web\/.*|.*\.(js|d\.ts)))$/;
/** Only so does the nan that Node.js 24 needs reach those who install the package. */
const BUNDLED = /^node_modules\/(raw-socket|nan)\//;
const MAX_TARBALL_BYTES = 2_000_000;

/** A PATH on which npm works, and on which there is no compiler. */
function pathWithoutCompiler(folder: string): string {
  const bin = join(folder, "no-compiler");
  mkdirSync(bin);
  for (const tool of ["env", "sh", "node", "npm"]) symlinkSync(findTool(tool)!, join(bin, tool));
  return bin;
}

describe.skipIf(lacks("root", "ip", "nft", "setpriv", "git", "cc")).concurrent("the package", () => {
  labTest("installed globally from a git URL, outlives npm's clone and carries calls", async ({ lab }) => {
    const { bin, root } = await installGlobally(`git+file://${CHECKOUT}`, join(lab.folder, "prefix"));
    expect(readdirSync(join(root, "node_modules"))).not.toContain("typescript");
    await expectDemoWithoutPrivileges(lab, [bin]);
    await expectLiveTrunk(lab, [bin]);
  });

  labTest(
    "holds only what it needs, and installed from npm pack, carries calls and can be imported",
    async ({ lab }) => {
      const { tarball, paths, size } = await pack(lab.folder);
      expect(paths.filter((path) => !NEEDED.test(path) && !BUNDLED.test(path))).toEqual([]);
      expect(size).toBeLessThan(MAX_TARBALL_BYTES);
      const project = join(lab.folder, "project");
      const { bin } = await installInFolder(tarball, project);
      await expectLiveTrunk(lab, [bin]);
      const script = 'import("tcrtp").then(({ createTrunk }) => console.log(typeof createTrunk))';
      expect(await new Program(["node", "-e", script], { cwd: project }).succeeded()).toBe("function\n");
    },
  );

  labTest(
    "installed with no compiler, does all that needs no privileges, and says what is missing",
    async ({ lab }) => {
      const { tarball } = await pack(lab.folder);
      const env = { PATH: pathWithoutCompiler(lab.folder), CC: "cc", CXX: "c++" };
      const { bin, root, output } = await installGlobally(tarball, join(lab.folder, "prefix"), env);
      expect(readdirSync(root, { recursive: true }).filter((path) => `${path}`.endsWith(".node"))).toEqual([]);
      expect(output).toMatch(/compiler/);

      await expectDemoWithoutPrivileges(lab, [bin]);
      const plan = await new Program([bin, "plan", "--codec", "g729", "--calls", "100", "--json"]).succeeded();
      expect(JSON.parse(plan).plainKbps).toBe(2400);
      const { a, b } = await twoSites(lab);
      await expectDashboard(await Daemon.start(b.concentrator, {}, { command: [bin] }));

      const before = await a.concentrator.networkState();
      const run = new Daemon(a.concentrator, { tunnels: [tunnelTo(b)] }, { command: [bin] }).spawn();
      expect(await run.exited).toBe(1);
      expect(run.output).toMatch(/compiler/);
      expect(await a.concentrator.networkState()).toBe(before);
    },
  );
});
