import { CHECKOUT, npm } from "./installation.js";

/** Builds the checkout's .deb as a user would, and gives its path. */
export async function buildDeb(folder: string, ...flags: string[]): Promise<string> {
  const { stdout } = await npm(["run", "--silent", "package:deb", "--", folder, ...flags], CHECKOUT);
  return stdout.trim();
}
