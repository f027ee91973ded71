import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { ConfigError, loadConfig } from "../../config/file/load.js";
import type { Config } from "../../config/schema/config-schema.js";
import { connect } from "../loop/rpc.js";

const PATIENCE_MS = 60_000;

export interface LoadedConfig {
  config: Config;
  warnings: string[];
}

export function readConfig(path: string): LoadedConfig {
  const warnings: string[] = [];
  return { config: loadConfig(path, (warning) => warnings.push(warning)), warnings };
}

/** In a thread of its own: a hub's file takes seconds, and a /healthz that waited so long would cause a failover. */
export async function readConfigApart(path: string): Promise<LoadedConfig> {
  const worker = new Worker(new URL("config-worker.js", import.meta.url), {
    resourceLimits: { maxOldGenerationSizeMb: 512 },
  });
  const failure = once(worker, "error", { signal: AbortSignal.timeout(PATIENCE_MS) }).then(
    ([error]) => (error as Error).message,
    () => `it took more than ${PATIENCE_MS / 1000} s`,
  );
  try {
    return await Promise.race([
      connect<{ readConfig: typeof readConfig }>(worker, {}).readConfig(path),
      failure.then((cause) => Promise.reject(new ConfigError(`${path}: cannot be read: ${cause}`))),
    ]);
  } finally {
    void worker.terminate();
  }
}
