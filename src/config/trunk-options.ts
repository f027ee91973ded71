import type { TrunkOptions } from "../core/trunk/settings.js";
import type { TcrtpTunnelConfig } from "./schema/config-schema.js";
import { trunkFields } from "./schema/tunnel-schema.js";

const CORE_SETTINGS = trunkFields.strip();

/** The part of a tunnel's configuration that the protocol core takes. */
export function trunkOptionsOf(tunnel: TcrtpTunnelConfig, hostName: string): TrunkOptions {
  const { secret, secondSecret, routes, pathMode } = tunnel;
  // A relay has no way to tell a sender that its packet is too large.
  const oversize = tunnel.relay ? "fragment" : "refuse";
  return { ...CORE_SETTINGS.parse(tunnel), hostName, secret, secondSecret, routes, pathMode, oversize };
}
