import { mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Program } from "../lab/support/index.js";

export const CHECKOUT = resolve(import.meta.dirname, "../..");

type Environment = Record<string, string>;

export interface Installation {
  /** The package's own folder. */
  root: string;
  /** The `tcrtp` command, as npm linked it. */
  bin: string;
  /** All that npm printed. */
  output: string;
}

/** Runs npm as a user would, without the settings that `npm run` passes down or this checkout's tools. */
export async function npm(words: string[], cwd: string, env: Environment = {}): Promise<Program> {
  const inherited = ["npm_config_local_prefix", "npm_config_prefix", "NODE_ENV"].flatMap((name) => ["-u", name]);
  const PATH = (env.PATH ?? process.env.PATH!).split(":").filter((folder) => !folder.startsWith(CHECKOUT));
  const program = new Program(["env", ...inherited, "npm", ...words], { cwd, env: { ...env, PATH: PATH.join(":") } });
  await program.succeeded();
  return program;
}

/** Packs the checkout as it is built now. */
export async function pack(folder: string): Promise<{ tarball: string; paths: string[]; size: number }> {
  const { stdout } = await npm(["pack", "--json", "--ignore-scripts", "--pack-destination", folder], CHECKOUT);
  const [{ filename, files, size }] = Object.values<{ filename: string; files: { path: string }[]; size: number }>(
    JSON.parse(stdout),
  );
  return { tarball: join(folder, filename), paths: files.map(({ path }) => path), size };
}

const INSTALL = ["install", "--prefer-offline", "--foreground-scripts"];

export async function installGlobally(spec: string, prefix: string, env?: Environment): Promise<Installation> {
  const { output } = await npm([...INSTALL, "--global", "--prefix", prefix, spec], dirname(prefix), env);
  return { root: join(prefix, "lib/node_modules/tcrtp"), bin: join(prefix, "bin/tcrtp"), output };
}

export async function installInFolder(spec: string, folder: string, env?: Environment): Promise<Installation> {
  mkdirSync(folder);
  const { output } = await npm([...INSTALL, "--prefix", folder, spec], folder, env);
  return { root: join(folder, "node_modules/tcrtp"), bin: join(folder, "node_modules/.bin/tcrtp"), output };
}
