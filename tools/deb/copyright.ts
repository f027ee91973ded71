import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT, readText } from "./checkout.js";
import { type Dependency, LICENCE_FILE } from "./dependencies.js";
import type { NodeRuntime } from "./node-runtime.js";
import { PackagingError } from "./run.js";

const RULE = "=".repeat(79);
const IMPORTED_PACKAGE = /(?<=(?:from|import|url\() ?["'])(?:@[\w.-]+\/)?\w[\w.-]*(?=["'/])/g;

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

/** The dashboard's bundle holds code and fonts from packages that are not installed with it. */
function bundledInDashboard(): string[] {
  const { packages } = JSON.parse(readText("package-lock.json")) as { packages: Record<string, unknown> };
  return readdirSync(join(CHECKOUT, "web"), { recursive: true, encoding: "utf8" })
    .filter((file) => /(?<!\.config)\.(tsx?|css)$/.test(file))
    .flatMap((file) => readFileSync(join(CHECKOUT, "web", file), "utf8").match(IMPORTED_PACKAGE) ?? [])
    .map((name) => `node_modules/${name}`)
    .filter((path) => path in packages);
}

export function copyright(node: NodeRuntime, dependencies: Dependency[]): string {
  const paths = new Set([...dependencies.map(({ path }) => path), ...bundledInDashboard()]);
  return [
    "This package holds tcrtp, Node.js, and the npm packages named below.",
    "Debian has the Apache License 2.0 in /usr/share/common-licenses/Apache-2.0.\n",
    section("tcrtp", readText("LICENSE")),
    section(`Node.js ${process.versions.node}, ${node.origin}`, node.licence),
    ...[...paths].sort().map(packageSection),
  ].join("\n");
}
