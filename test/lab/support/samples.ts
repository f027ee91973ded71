// The files in deploy/, put to work as they are.
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parse } from "yaml";
import { SECRET, type Settings } from "./daemon.js";
import type { Host } from "./host.js";

export const DEPLOY = resolve(import.meta.dirname, "../../../deploy");

export function readSample(path: string): string {
  return readFileSync(join(DEPLOY, path), "utf8");
}

/** A sample configuration for a `Daemon` on this host, which gets the secret files that it names. */
export function sampleConfig(host: Host, path: string): Settings {
  const config = parse(readSample(path));
  for (const { secretFile } of config.tunnels)
    writeFileSync(join(host.folder, secretFile), `${SECRET} ${secretFile}\n`);
  return config;
}

/** Loads the sample firewall and kernel settings, but for net.core, which belongs to the whole machine. */
export async function applyHostSamples(host: Host): Promise<void> {
  await host.run(["sysctl", "-q", "--pattern", "^net\\.ipv[46]\\.", "--load", join(DEPLOY, "sysctl.conf")]);
  await host.nft(readSample("nftables.conf"));
}
