import type { z } from "zod";
import type { EncryptionSetting } from "../../core/l2tp/types.js";

// What `encryption: required` asks of a tunnel's other settings.

const MIN_SECRET_LENGTH = 20;
export const STRONG_SECRET_RULE =
  `needs ${MIN_SECRET_LENGTH} characters or more with encryption: required, ` +
  "since a shorter secret can be guessed from a recorded handshake. Make one with: tcrtp secret";

export type OnDown = "bypass" | "drop";

interface Secrets {
  encryption: EncryptionSetting;
  secret?: string | undefined;
  secondSecret?: string | undefined;
}

export function weakSecretsOf(tunnel: Secrets): ("secret" | "secondSecret")[] {
  if (tunnel.encryption !== "required") return [];
  const isWeak = (secret: unknown): boolean => typeof secret === "string" && [...secret].length < MIN_SECRET_LENGTH;
  return (["secret", "secondSecret"] as const).filter((key) => isWeak(tunnel[key]));
}

export function checkSecretStrength(tunnel: Secrets, context: z.core.$RefinementCtx): void {
  for (const key of weakSecretsOf(tunnel))
    context.addIssue({ code: "custom", path: [key], message: STRONG_SECRET_RULE });
}

/** The default depends on `encryption`, so the field's own schema cannot hold it. */
export function withOnDown<Tunnel extends { encryption: EncryptionSetting; onDown?: OnDown | undefined }>(
  tunnel: Tunnel,
): Tunnel & { onDown: OnDown } {
  return { ...tunnel, onDown: tunnel.onDown ?? (tunnel.encryption === "required" ? "drop" : "bypass") };
}

/**
 * A kept tunnel does not say whether its `bypass` was chosen or only the default. So a merge patch that turns
 * `required` on also puts `onDown` back to its default, unless it names one.
 */
export function completePatch(old: object, patch: Record<string, unknown>): Record<string, unknown> {
  const wasRequired = "encryption" in old && old.encryption === "required";
  return patch.encryption === "required" && !wasRequired ? { onDown: null, ...patch } : patch;
}
