/** With fewer coded packets than this, a sealed frame's length says something of the words (RFC 6562). */
export const CROWD = 8;
/** More than a coded packet's descriptor takes, alone in its frame. */
const DESCRIPTOR_BYTES = 8;

/** So few give nothing away only if they take as much as uncoded ones. */
export const FEW = 2;

/** Rounds the `bytes` of fewer than a crowd of packets up to so many uncoded ones. */
export function paddingFor(packets: number, bytes: number, samples: number): number {
  const unit = samples + DESCRIPTOR_BYTES;
  return Math.max(packets <= FEW ? packets : 0, Math.ceil(bytes / unit)) * unit - bytes;
}
