import type { z } from "zod";
import type { EncryptionSetting } from "../../core/l2tp/types.js";
import { isUnauthenticated, type TrunkSettings } from "../../core/trunk/settings.js";
import type { pppFileFields } from "./router-schema.js";

// Which secrets and passwords a tunnel needs, and what a tunnel without a secret cannot have.

type Refinement = z.core.$RefinementCtx;

export const UNAUTHENTICATED_WARNING =
  "leaves the tunnel without authentication or encryption: whoever can send from the peer's address can use or end it";

const SECRET_KEYS = ["secret", "secretFile", "secondSecret", "secondSecretFile"] as const;

interface Tunnel extends Partial<Record<(typeof SECRET_KEYS)[number], string | undefined>> {
  encryption: EncryptionSetting;
  l2tp: Pick<TrunkSettings["l2tp"], "digest" | "static">;
  ppp: z.output<typeof pppFileFields>;
}

function refuse(context: Refinement, setting: string, message: string): void {
  context.addIssue({ code: "custom", path: setting.split("."), message });
}

/** The setting by which a tunnel does without a secret, if it does. */
export function unauthenticatedBy(tunnel: Pick<Tunnel, "l2tp">): string | undefined {
  if (!isUnauthenticated(tunnel)) return undefined;
  return tunnel.l2tp.static ? "l2tp.static" : "l2tp.digest: none";
}

/** All but whether there is a secret, which a replay supplies by itself. */
export function checkAuthentication(tunnel: Tunnel, context: Refinement): void {
  const cause = unauthenticatedBy(tunnel);
  if (cause && tunnel.encryption === "required")
    refuse(context, "encryption", `cannot be required with ${cause}, which has no secret to make keys from`);
  // Whoever gives a secret believes that it guards the tunnel.
  for (const key of cause ? SECRET_KEYS : []) {
    if (tunnel[key] !== undefined) refuse(context, key, `would not be used with ${cause}, so take one of them out`);
  }
  checkLogins(tunnel.ppp, context);
}

export function requireSecret(message = "is required"): (tunnel: Tunnel, context: Refinement) => void {
  return (tunnel, context) => {
    if (!isUnauthenticated(tunnel) && tunnel.secret === undefined && tunnel.secretFile === undefined)
      refuse(context, "secret", message);
  };
}

export function checkPeerAddress(tunnel: Tunnel & { peer?: unknown; paths?: unknown[] }, context: Refinement): void {
  const cause = unauthenticatedBy(tunnel);
  if (cause === undefined) return;
  const why = `with ${cause}, where only its one address tells the peer from a stranger`;
  if (tunnel.peer === undefined) refuse(context, "peer", `is required ${why}`);
  if (tunnel.paths?.length) refuse(context, "paths", `cannot be used ${why}`);
}

function checkLogins(ppp: Tunnel["ppp"], context: Refinement): void {
  for (const key of ["password", "peerPassword"] as const) {
    if (ppp[key] && ppp[`${key}File`])
      refuse(context, `ppp.${key}File`, `takes the place of ${key}, so give only one of them`);
  }
  const hasPassword = (ppp.password ?? ppp.passwordFile) !== undefined;
  if (hasPassword && ppp.user === undefined) refuse(context, "ppp.user", "is required with ppp.password");
  if (!hasPassword && ppp.user !== undefined) refuse(context, "ppp.password", "is required with ppp.user");

  const hasPeerPassword = (ppp.peerPassword ?? ppp.peerPasswordFile) !== undefined;
  if (ppp.authenticatePeer !== "none" && !hasPeerPassword)
    refuse(context, "ppp.peerPassword", "is required with ppp.authenticatePeer");
  if (ppp.authenticatePeer === "none" && (hasPeerPassword || ppp.peerUser !== undefined))
    refuse(context, "ppp.authenticatePeer", "must be chap or pap, or the peer's name and password are never checked");
}
