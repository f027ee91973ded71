export const TIE_BREAKER_BYTES = 8;

/** The lower value wins, and any value beats none (RFC 3931 §5.4.3, §5.4.4). */
export function breakTie(ours: Buffer, theirs: Buffer | undefined): "won" | "lost" | "drawn" {
  const order = theirs === undefined ? -1 : ours.compare(theirs);
  if (order === 0) return "drawn";
  return order < 0 ? "won" : "lost";
}
