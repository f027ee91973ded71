// Compiles the addon, as the package's install script. It needs only a C compiler, and never fails the install:
// everything but privileged tunnels works without the addon.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, renameSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const folder = dirname(fileURLToPath(import.meta.url));
const addon = join(folder, "../../../build/tcrtp.node");

function build() {
  if (process.platform !== "linux") throw new Error("it is for Linux");
  const headers = createRequire(import.meta.url)("node-api-headers").include_dir;
  const sources = readdirSync(folder).filter((name) => name.endsWith(".c"));
  const flags = ["-std=gnu11", "-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-fvisibility=hidden"];
  const [compiler, ...compilerFlags] = (process.env.CC || "cc").trim().split(/\s+/);
  // A running concentrator has the old file mapped, so that one is replaced and not written over.
  const fresh = `${addon}.${process.pid}`;
  mkdirSync(dirname(addon), { recursive: true });
  const { error, status } = spawnSync(compiler, [...compilerFlags, ...flags, "-I", headers, "-o", fresh, ...sources], {
    cwd: folder,
    stdio: "inherit",
  });
  if (error) throw new Error(`there is no C compiler (${compiler})`);
  if (status !== 0) throw new Error(`${compiler} failed`);
  renameSync(fresh, addon);
}

try {
  build();
} catch (error) {
  console.warn(`tcrtp: the native addon was not built: ${error.message}.`);
  console.warn("tcrtp: demo, replay, decode, plan and relays over UDP work without it. Other tunnels need it.");
}
