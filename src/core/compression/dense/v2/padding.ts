/** With fewer coded packets than this, a sealed frame's length says something of the words (RFC 6562). */
export const CROWD = 8;
/** More than a coded packet's descriptor takes, alone in its frame. */
const DESCRIPTOR_BYTES = 8;

/** Rounds the `bytes` of a few coded packets up to so many uncoded ones. One alone then gives nothing away. */
export function paddingFor(packets: number, bytes: number, samples: number): number {
  if (packets === 0 || packets >= CROWD) return 0;
  const unit = samples + DESCRIPTOR_BYTES;
  return Math.ceil(bytes / unit) * unit - bytes;
}
