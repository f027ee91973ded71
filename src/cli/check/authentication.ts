import type { Finding } from "../../concentrator/host-settings.js";
import { UNAUTHENTICATED_WARNING, unauthenticatedBy } from "../../config/schema/authentication-rules.js";
import type { TunnelConfig } from "../../config/schema/config-schema.js";

/** For the tunnels that the API made. Reading the file warns of its own, with their lines. */
export function checkAuthentication(stored: readonly TunnelConfig[]): Finding[] {
  return stored.flatMap((tunnel): Finding[] => {
    const cause = tunnel.kind === "tcrtp" && unauthenticatedBy(tunnel);
    if (!cause) return [];
    return [{ level: "warning", subject: `tunnel ${tunnel.name}`, message: `${cause} ${UNAUTHENTICATED_WARNING}` }];
  });
}
