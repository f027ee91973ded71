/** Why the host keeps a tunnel's calls from crossing, when we cannot put it right. */
export const FAULT_CAUSES = {
  device: "the TUN device cannot be kept in order",
  routing: "a rule or a route cannot be kept in place",
  diverted: "another rule or route takes the traffic",
  forwarding: "forwarding is off",
  rp_filter: "rp_filter is strict",
} as const;

export type FaultCause = keyof typeof FAULT_CAUSES;

export interface HostFault {
  cause: FaultCause;
  /** The particulars, for the tunnel's state. */
  reason: string;
}
