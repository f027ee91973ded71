/** Every reason for which a packet or a frame is dropped. The API, the metrics and the manual all use this list. */
export const DROP_REASONS = {
  tunnel_down: "The tunnel was down, and there was no plain route to use.",
  over_capacity: "The tunnel was at its maxKbps.",
  queue_full: "Traffic other than voice came faster than the path could take it.",
  overload: "Packets arrived faster than this machine could take them.",
  stale_voice: "An RTP packet had waited in this machine for longer than staleVoiceMs.",
  too_big: "The packet was too large for the path, and could not be fragmented.",
  malformed_packet: "The packet was not valid IPv4 or IPv6.",
  no_route: "No tunnel's routes or relay ports cover the packet's destination.",
  send_failed: "The operating system refused to send a frame on the WAN.",
  delivery_failed: "The operating system refused a restored packet.",
  malformed_frame: "A frame from the WAN was cut short or badly formed.",
  unknown_peer: "A control message matched no tunnel.",
  bad_digest: "A control message was signed with another secret, or was damaged.",
  replayed_control: "A control message had been seen before.",
  rate_limited: "Too many connection attempts arrived at once.",
  unknown_session: "A frame named a session that does not exist, as happens just after a restart.",
  bad_cookie: "A frame carried the wrong cookie.",
  bad_tag: "An encrypted frame was altered or cut, or was sealed for another session or direction.",
  replayed_frame: "An encrypted frame had been seen before, or was too old to tell.",
  no_key: "An encrypted frame named a key that has been erased, or that this end does not have.",
  duplicate_frame: "The WAN delivered a frame twice.",
  late_repair: "A lost frame was rebuilt, but too late for its packets to be of use.",
  out_of_window: "A frame's sequence number was too far from the others to be trusted.",
  unexpected_protocol: "A frame used a PPP protocol that was not negotiated.",
  no_context: "A compressed packet arrived, but the full header that it builds on did not.",
  context_stale: "Too much was lost before a compressed packet to restore it with certainty.",
  late_packet: "A compressed packet arrived after the header that it builds on had been replaced.",
  bad_checksum: "A packet or a frame failed its check, so it was damaged on the WAN.",
  source_not_allowed: "A packet came from an address outside the tunnel's routes, or that its relay does not accept.",
  relay_port_busy: "A second sender used a relay port that another call holds.",
  relay_no_caller: "A reply reached a relay port on which nobody is calling.",
  unknown_segment: "A TMux segment was neither TCP nor UDP.",
} as const;

export type DropReason = keyof typeof DROP_REASONS;
export type DropCounters = Record<DropReason, number>;

export function newDropCounters(): DropCounters {
  return Object.fromEntries(Object.keys(DROP_REASONS).map((reason) => [reason, 0])) as DropCounters;
}

export function nonZeroDrops(drops: DropCounters): Partial<DropCounters> {
  return Object.fromEntries(Object.entries(drops).filter(([, count]) => count > 0));
}
