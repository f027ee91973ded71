import type { TrunkOptions } from "../core/trunk/settings.js";
import type { TcrtpTunnelConfig } from "./schema/config-schema.js";

/** The part of a tunnel's configuration that the protocol core takes. */
export function trunkOptionsOf(tunnel: TcrtpTunnelConfig, hostName: string): TrunkOptions {
  const { secret, secondSecret, routes, transport, maxKbps, mtu, l2tp, mux, compression } = tunnel;
  // A relay has no way to tell a sender that its packet is too large.
  const oversize = tunnel.relay ? "fragment" : "refuse";
  return { hostName, secret, secondSecret, routes, transport, maxKbps, mtu, oversize, l2tp, mux, compression };
}
