import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { Program } from "../../lab/support/index.js";

const CACHE = resolve(import.meta.dirname, "../../../node_modules/.cache/debian");

export function shell(script: string, cwd: string, ...words: string[]): Promise<string> {
  return new Program(["bash", "--norc", "-euo", "pipefail", "-c", script, "shell", ...words], { cwd }).succeeded();
}

/**
 * The folder into which a Debian package has been unpacked, or just those of its files that match `patterns`. Nothing
 * is installed, so a kernel package leaves this machine's boot set-up alone.
 */
export async function unpacked(name: string, ...patterns: string[]): Promise<string> {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const scratch = mkdtempSync(join(CACHE, "unpacking-"));
  try {
    await shell('apt-get download -qq "$1" && mkdir files', scratch, name);
    const deb = readdirSync(scratch).find((file) => file.endsWith(".deb"))!;
    await shell('dpkg-deb --fsys-tarfile "$1" | tar -x -C files --wildcards "${@:2}"', scratch, deb, ...patterns);
    renameSync(join(scratch, "files"), folder);
  } finally {
    rmSync(scratch, { recursive: true });
  }
  return folder;
}

/** The package of Debian's present kernel for PCs. */
export async function kernelPackage(): Promise<string> {
  return (await shell("apt-cache depends linux-image-amd64", "/")).match(/Depends: (linux-image-\S+)/)![1];
}
