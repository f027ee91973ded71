import { z } from "zod";
import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { completePatch } from "../../config/schema/encryption-rules.js";
import { MAX_DEPTH } from "../../config/schema/limits.js";
import { isRecord } from "../../config/schema/shape.js";
import { tcrtpFields, tmuxFields, tunnelSchema } from "../../config/schema/tunnel-schema.js";
import { withSecretsOf } from "../../config/secrets.js";
import { Refusal } from "../api/refusal.js";
import { validated } from "./problems.js";

// These two describe the bodies in the OpenAPI document. What is checked is the tunnel that results.

export const replacementSchema = z
  .union([tcrtpFields.partial({ name: true }), tmuxFields.partial({ name: true })])
  .describe("All of the settings. The tunnel keeps the secrets, passwords and cookies that are left out.");

export const patchSchema = z
  .record(z.string(), z.unknown())
  .describe("A JSON merge patch (RFC 7396) of the settings. Null puts one back to its default.");

export function created(body: unknown): TunnelConfig {
  return validated(tunnelSchema, settingsIn(body));
}

/** Replies never hold secrets, so a client that sends back what it read must not lose them. */
export function replaced(old: TunnelConfig, body: unknown): TunnelConfig {
  return successorOf(old, { name: old.name, ...withSecretsOf(old, settingsIn(body)) });
}

export function patched(old: TunnelConfig, body: unknown): TunnelConfig {
  return successorOf(old, merge(old, completePatch(old, settingsIn(body)), 0));
}

function successorOf(old: TunnelConfig, settings: unknown): TunnelConfig {
  const tunnel = validated(tunnelSchema, settings);
  if (tunnel.name === old.name) return tunnel;
  throw Refusal.of(400, [{ path: ["name"], message: "cannot be changed. Delete the tunnel, and make another" }]);
}

function settingsIn(body: unknown): Record<string, unknown> {
  if (!isRecord(body)) throw new Refusal(400, "the body must be a JSON object of a tunnel's settings");
  if (isRecord(body.config)) throw new Refusal(400, "the body must be the tunnel's settings alone: what is in config");
  return body;
}

/** RFC 7396 §2. */
function merge(target: unknown, patch: unknown, depth: number): unknown {
  if (!isRecord(patch)) return patch;
  if (depth > MAX_DEPTH) throw new Refusal(400, `nesting is deeper than the limit of ${MAX_DEPTH}`);
  const members = new Map(Object.entries(isRecord(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) members.delete(key);
    else members.set(key, merge(members.get(key), value, depth + 1));
  }
  return Object.fromEntries(members);
}
