import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT, readText } from "./checkout.js";
import { type Dependency, LICENCE_FILE } from "./dependencies.js";
import type { NodeRuntime } from "./node-runtime.js";
import { PackagingError } from "./run.js";

const RULE = "=".repeat(79);

function section(heading: string, text: string): string {
  return `${RULE}\n${heading}\n${RULE}\n\n${text.replaceAll("\r", "").trim()}\n`;
}

function packageSection(path: string): string {
  const { name, version, license } = JSON.parse(readText(path, "package.json")) as Record<string, string | undefined>;
  const texts = readdirSync(join(CHECKOUT, path), { withFileTypes: true })
    .filter((entry) => entry.isFile() && LICENCE_FILE.test(entry.name))
    .map((entry) => readText(path, entry.name));
  if (texts.length === 0 && !license) throw new PackagingError(`${path} names no licence, so it cannot be passed on`);
  return section(`${name} ${version}`, texts.join("\n") || `Its package.json gives the licence as ${license}.`);
}

export function copyright(node: NodeRuntime, dependencies: Dependency[]): string {
  return [
    "This package holds tcrtp, Node.js, and the npm packages named below.",
    "Debian has the Apache License 2.0 in /usr/share/common-licenses/Apache-2.0.\n",
    section("tcrtp", readText("LICENSE")),
    section(`Node.js ${process.versions.node}, ${node.origin}`, node.licence),
    section("The dashboard", readText("dist/web/licenses.txt")),
    ...dependencies.map(({ path }) => packageSection(path)),
  ].join("\n");
}
