import { spawnSync } from "node:child_process";

/** A failure that its message explains, so that no stack is shown. */
export class PackagingError extends Error {}

const PROVIDERS: Record<string, string> = {
  "dpkg-deb": "dpkg",
  "dpkg-shlibdeps": "dpkg-dev",
  readelf: "binutils",
  strip: "binutils",
};

interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
}

/** Gives the program's standard output, trimmed. */
export function run(program: string, words: string[], { cwd, env }: RunOptions = {}): string {
  const { error, status, stdout, stderr } = spawnSync(program, words, {
    cwd,
    env: { ...process.env, LC_ALL: "C", ...env },
    encoding: "utf8",
    maxBuffer: 1 << 26,
  });
  if (error && "code" in error && error.code === "ENOENT")
    throw new PackagingError(`${program} is missing (apt-get install ${PROVIDERS[program] ?? program})`);
  if (error) throw new PackagingError(`${program} cannot be run: ${error.message}`);
  if (status !== 0) throw new PackagingError(`${program} failed:\n${stdout}${stderr}`.trimEnd());
  return stdout.trim();
}
