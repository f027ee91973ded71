// The clone that is being packaged.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { run } from "./run.js";

/** This file runs from build/deb. */
export const CHECKOUT: string = resolve(import.meta.dirname, "../..");

export interface Manifest {
  version: string;
  description: string;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

export function readText(...path: string[]): string {
  return readFileSync(join(CHECKOUT, ...path), "utf8");
}

export const MANIFEST = JSON.parse(readText("package.json")) as Manifest;

export interface Release {
  version: string;
  date: Date;
}

/** The commit's time is part of the version, so that apt takes a later commit for an upgrade. */
export function currentRelease(): Release {
  // To dpkg, a tilde is what sorts a pre-release before its release.
  const version = MANIFEST.version.replaceAll("-", "~");
  const committed = existsSync(join(CHECKOUT, ".git"))
    ? run("git", ["log", "-1", "--no-show-signature", "--format=%ct"], { cwd: CHECKOUT })
    : undefined;
  const date = new Date(Number(committed ?? process.env.SOURCE_DATE_EPOCH ?? Date.now() / 1000) * 1000);
  return { version: committed ? `${version}+${date.toISOString().replace(/\D|\d+Z/g, "")}` : version, date };
}

export function buildIfStale(): void {
  const changedAt = (path: string): number => statSync(join(CHECKOUT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const isNewer = (folder: string, product: string): boolean =>
    readdirSync(join(CHECKOUT, folder), { recursive: true, encoding: "utf8" }).some(
      (file) => changedAt(join(folder, file)) > changedAt(product),
    );
  if (!isNewer("src", "dist/cli/main.js") && !isNewer("web", "dist/web/index.html")) return;
  console.error("The build is older than the source, so it is made again.");
  run("npm", ["run", "build"], { cwd: CHECKOUT });
}
