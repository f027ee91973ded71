// The production dependencies: those of the lock file, as `npm ci` installed them.
import { existsSync, readFileSync, rmSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { CHECKOUT, MANIFEST, readText } from "./checkout.js";
import { isElf, suitsThisSystem } from "./elf.js";
import { PackagingError, run } from "./run.js";
import type { Tree } from "./tree.js";

export interface Dependency {
  /** Such as node_modules/ajv/node_modules/fast-uri. */
  path: string;
  version: string;
  license?: string;
}

interface LockEntry extends Omit<Dependency, "path"> {
  dev?: boolean;
  optional?: boolean;
  devOptional?: boolean;
}

export const LICENCE_FILE = /^(licen[cs]e|copying|notice)([.-].*)?$/i;
/** A nested node_modules has its own entries in the lock file. */
const UNUSED_AT_TOP = /^(node_modules|tests?|docs?|examples?|bench(marks?)?|coverage|scripts)$/;
const UNUSED_FOLDER = /^\.|^obj(\.target)?$/;
const UNUSED_FILE = /^\.|Makefile$|\.(md|html|map|[cm]?ts|c|cc|cpp|h|hpp|o|a|mk|gypi?|sh|py|dll|exe)$/i;

function isUsed(folder: string, below: string): boolean {
  const [name, file] = [basename(below), join(folder, below)];
  if (statSync(file).isDirectory()) return !UNUSED_AT_TOP.test(below) && !UNUSED_FOLDER.test(name);
  if (LICENCE_FILE.test(name)) return true;
  if (name.endsWith(".node") || isElf(file)) return suitsThisSystem(file);
  return !UNUSED_FILE.test(name);
}

function lockedDependencies(): Dependency[] {
  const { packages } = JSON.parse(readText("package-lock.json")) as { packages: Record<string, LockEntry> };
  return Object.entries(packages).flatMap(([path, { version, license, dev, optional, devOptional }]) => {
    if (path === "" || dev) return [];
    const manifest = join(CHECKOUT, path, "package.json");
    const found = existsSync(manifest) ? (JSON.parse(readFileSync(manifest, "utf8")) as LockEntry).version : undefined;
    if (found === undefined && (optional || devOptional)) return [];
    if (found !== version)
      throw new PackagingError(`${path} is ${found ?? "missing"}, and the lock file has ${version}. Run: npm ci`);
    return [{ path, version, license }];
  });
}

export function addDependencies(tree: Tree, home: string): Dependency[] {
  const dependencies = lockedDependencies();
  for (const { path } of dependencies) {
    const folder = join(CHECKOUT, path);
    tree.copy(folder, join(home, path), (below) => isUsed(folder, below));
  }
  return dependencies;
}

/** Loads each with the package's own Node.js, since a binding may be for another. An optional one is then left out. */
export function keepThoseThatLoad(tree: Tree, home: string, dependencies: Dependency[]): Dependency[] {
  const load = (names: string[]): string =>
    run(
      tree.at(home, "node"),
      ["--input-type=module", "--eval", "for (const name of process.argv.slice(1)) await import(name)", ...names],
      { cwd: tree.at(home) },
    );
  load(Object.keys(MANIFEST.dependencies ?? {}));
  for (const name of Object.keys(MANIFEST.optionalDependencies ?? {})) {
    try {
      load([name]);
    } catch (error) {
      const cause = /^\w*Error.*/m.exec((error as Error).message)?.[0] ?? "it does not load";
      console.error(`The optional dependency ${name} is left out: ${cause}`);
      rmSync(tree.at(home, "node_modules", name), { recursive: true, force: true });
    }
  }
  return dependencies.filter(({ path }) => existsSync(tree.at(home, path)));
}
