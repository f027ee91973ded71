import { join } from "node:path";
import { describe, expect } from "vitest";
import { labTest, Program } from "../lab/support/index.js";
import { lacks } from "../support/requirements.js";
import { expectDemoWithoutPrivileges, expectLiveTrunk } from "./exercises.js";
import { CHECKOUT, installGlobally, installInFolder, pack } from "./installation.js";

const CASES = [20, 22, 24].flatMap((major) => ["npm pack", "a git URL"].map((source) => ({ major, source })));

describe.skipIf(lacks("root", "ip", "nft", "setpriv", "git", "cc", "c++", "make", "python3"))("the package", () => {
  labTest.for(CASES)("from $source carries calls on Node.js $major", async ({ major, source }, { lab, annotate }) => {
    const name = `node-linux-${process.arch}`;
    await installInFolder(`${name}@${major}`, join(lab.folder, "node"));
    const node = join(lab.folder, "node/node_modules", name);
    const env = { PATH: `${node}/bin:${process.env.PATH}`, npm_config_nodedir: node };
    const withThatNode = ["env", `PATH=${env.PATH}`];
    const version = await new Program([...withThatNode, "node", "--version"]).succeeded();
    expect(version).toMatch(new RegExp(`^v${major}\\.`));
    await annotate(version.trim());

    const target = join(lab.folder, "installed");
    const { bin, root } =
      source === "npm pack"
        ? await installGlobally((await pack(lab.folder)).tarball, target, env)
        : await installInFolder(`git+file://${CHECKOUT}`, target, env);

    await new Program([...withThatNode, "node", "-e", 'require("raw-socket")'], { cwd: root }).succeeded();
    await expectDemoWithoutPrivileges(lab, [...withThatNode, bin]);
    await expectLiveTrunk(lab, [...withThatNode, bin]);
  });
});
