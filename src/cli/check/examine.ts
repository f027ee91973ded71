import { accessSync, constants, existsSync } from "node:fs";
import { dirname } from "node:path";
import { TunnelStore } from "../../admin/tunnels/store.js";
import { checkForwarding, checkReversePathFilter, type Finding } from "../../concentrator/host-settings.js";
import { loadConfig } from "../../config/file/load.js";
import { checkAuthentication } from "./authentication.js";
import { checkEncryption } from "./encryption.js";
import { checkFirewall } from "./firewall.js";
import { checkPorts } from "./port-checks.js";
import { checkPrerequisites } from "./prerequisites.js";
import { checkRoutes } from "./route-checks.js";

/** Throws a ConfigError for a bad file. The tunnels made through the API are examined too. */
export async function examine(path: string): Promise<Finding[]> {
  const warnings: Finding[] = [];
  const file = loadConfig(path, (message) => warnings.push({ level: "warning", subject: "configuration", message }));
  const store = new TunnelStore(file.stateDir);
  const stored = store.load();
  const config = { ...file, tunnels: [...file.tunnels, ...stored] };
  const counts = `tunnels: ${file.tunnels.length} in the file, ${stored.length} stored`;
  return [
    { level: "ok", subject: "configuration", message: `${path} is valid (${counts})` },
    ...warnings,
    ...store.problems.map((message): Finding => ({ level: "warning", subject: "stateDir", message })),
    ...checkAuthentication(stored),
    ...checkEncryption(config.tunnels),
    ...checkStateDir(file.stateDir),
    ...checkPrerequisites(config),
    ...checkForwarding(config.tunnels),
    ...checkReversePathFilter(config.tunnels),
    ...(await checkRoutes(config)),
    ...(await checkFirewall(config)),
    ...(await checkPorts(config)),
  ];
}

function checkStateDir(stateDir: string): Finding[] {
  let nearest = stateDir;
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  try {
    accessSync(nearest, constants.W_OK);
    return [];
  } catch {
    const message = `${stateDir} cannot be written, so the API cannot make tunnels`;
    return [
      { level: "warning", subject: "stateDir", message, remedy: "give the folder to this user, or change stateDir" },
    ];
  }
}
