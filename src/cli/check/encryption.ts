import type { Finding } from "../../concentrator/host-settings.js";
import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { isUnauthenticated } from "../../core/trunk/settings.js";

const MOST_NAMED = 8;
const VERDICTS = {
  required: "encrypted",
  optional: "encrypted only if the peer requires it",
  off: "not encrypted",
} as const;

export function checkEncryption(tunnels: readonly TunnelConfig[]): Finding[] {
  return Object.entries(VERDICTS).flatMap(([setting, verdict]): Finding[] => {
    const names = tunnels
      .filter((each) => (each.kind === "tmux" || isUnauthenticated(each) ? "off" : each.encryption) === setting)
      .map(({ name }) => name);
    const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
    const message = `${verdict}: ${names.slice(0, MOST_NAMED).join(", ")}${more}`;
    return names.length > 0 ? [{ level: "ok", subject: "encryption", message }] : [];
  });
}
