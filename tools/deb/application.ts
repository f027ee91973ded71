// /usr/lib/tcrtp: Node.js, the build, its dependencies and the addon.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./checkout.js";
import { addDependencies, type Dependency, keepThoseThatLoad } from "./dependencies.js";
import type { NodeRuntime } from "./node-runtime.js";
import { PackagingError, run } from "./run.js";
import type { Tree } from "./tree.js";

export const HOME = "usr/lib/tcrtp";
const ADDON_SOURCE = "src/host/addon";
/** What Debian compiles its own libraries with. */
const HARDENING = "-D_FORTIFY_SOURCE=2 -fstack-protector-strong -Wl,-z,relro,-z,now";

/** It is compiled afresh, since the clone's own may be older than its source. */
function addAddon(tree: Tree): void {
  tree.copy(join(CHECKOUT, ADDON_SOURCE), join(HOME, ADDON_SOURCE));
  const CC = `${process.env.CC || "cc"} ${HARDENING}`;
  // The Node-API headers are the clone's.
  const NODE_PATH = join(CHECKOUT, "node_modules");
  // The script reports a failure on standard error, and never by its status.
  const said = run("sh", ["-c", '"$@" 2>&1', "sh", process.execPath, tree.at(HOME, ADDON_SOURCE, "build.js")], {
    env: { CC, NODE_PATH },
  });
  if (!existsSync(tree.at(HOME, "build/tcrtp.node")))
    throw new PackagingError(`a package needs the addon (apt-get install gcc libc6-dev):\n${said}`);
  rmSync(tree.at(HOME, "src"), { recursive: true });
}

export function addApplication(tree: Tree, node: NodeRuntime): Dependency[] {
  tree.copy(node.binary, join(HOME, "node"));
  tree.markProgram(join(HOME, "node"));
  tree.copy(join(CHECKOUT, "package.json"), join(HOME, "package.json"));
  tree.copy(join(CHECKOUT, "dist"), join(HOME, "dist"), (below) => !below.endsWith(".d.ts"));
  addAddon(tree);
  const dependencies = addDependencies(tree, HOME);
  tree.dropEmptyFolders(HOME);
  const bindings = tree.files(HOME).filter((file) => file.endsWith(".node"));
  for (const file of bindings) run("strip", ["--strip-unneeded", "--remove-section=.comment", tree.at(file)]);
  return keepThoseThatLoad(tree, HOME, dependencies);
}
