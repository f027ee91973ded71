import { accessSync, constants, existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

/** Real captures and the reference decoder, kept beside the checkout. */
export const SHARED = resolve(import.meta.dirname, "../../../shared");

export function findTool(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin"];
  return folders
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

function isPresent(need: string): boolean {
  if (need === "root") return process.getuid?.() === 0;
  if (need === "shared") return existsSync(SHARED);
  if (need === "raw-socket") return existsSync(resolve(import.meta.dirname, "../../node_modules/raw-socket/build"));
  return findTool(need) !== undefined;
}

/**
 * For `describe.skipIf(lacks("root", "tshark"))`. A need is "root", "shared", "raw-socket" or a program's name.
 * With TCRTP_NO_SKIP set, as in CI, a missing need fails instead, but for "shared", which CI cannot install.
 */
export function lacks(...needs: string[]): boolean {
  const missing = needs.filter((need) => !isPresent(need));
  if (missing.length === 0) return false;
  const required = process.env.TCRTP_NO_SKIP ? missing.filter((need) => need !== "shared") : [];
  if (required.length > 0) throw new Error(`these tests need: ${required.join(", ")}`);
  process.stderr.write(`Skipping tests that need: ${missing.join(", ")}\n`);
  return true;
}
