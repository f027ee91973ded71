/** Why a flow's headers cost more than a steady call's. */
export const COST_CAUSES = {
  new_flow: "The flow is short, so its first full headers still weigh on it.",
  not_rtp: "It is not RTP, so only its IP and UDP headers are compressed.",
  bad_checksum:
    "Its checksums are wrong, so it crosses uncompressed. Checksum offload at the sender is the usual cause.",
  ip_options: "It has IP options, so it crosses uncompressed.",
  no_compression: "Compression is off, or the peer has no room for another context.",
  irregular_ip_id: "Its IPv4 ID does not rise evenly, so it has to be sent. ipId: regenerate saves that.",
  timestamp_jumps: "Its RTP timestamp jumps, as with silence suppression, DTMF or video.",
  sequence_gaps: "Its packets were lost or reordered before they got here.",
  header_changes: "Header fields that are usually constant keep changing.",
  uneven_timing: "Its packets arrive in bursts.",
  wan_loss: "Full headers are sent again because the WAN loses frames.",
} as const;

export type CostCause = keyof typeof COST_CAUSES;
