import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Command } from "commander";

export const ROOT = resolve(import.meta.dirname, "../../..");
export const CLI = join(ROOT, "dist/cli/main.js");
/** What Node.js needs to run one of these scripts. */
export const LOADER_FLAGS = ["--import", join(ROOT, "test/bench/loader/register.js")];

/** npm runs a script in the project's folder, but the user's paths start from where they stand. */
export function usersPath(path: string): string {
  return resolve(process.env.INIT_CWD ?? "", path);
}

/** Runs a command line, and reports a failure by its cause alone. */
export async function runCommand(command: Command): Promise<void> {
  try {
    await command.parseAsync();
  } catch (error) {
    const { message, cause } = error as Error;
    console.error(`error: ${message}${cause instanceof Error ? ` (${cause.message})` : ""}`);
    process.exitCode = 1;
  }
}

/** A folder that goes when the process ends or is interrupted. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "tcrtp-bench-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
  return folder;
}
