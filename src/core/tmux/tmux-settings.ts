export interface TmuxSettings {
  /** The far site, as prefixes: the only sources whose TMux datagrams are accepted. */
  routes: readonly string[];
  /** The longest that a segment waits for others (RFC 1692 §3.3). */
  timerMs: number;
  /** The largest segment that waits, with its TCP or UDP header. */
  maxSegmentBytes: number;
  /** Only segments with a source or destination port in one of these ranges wait. Without it, all do. */
  ports?: readonly (readonly [low: number, high: number])[] | undefined;
  /** The longest message, unless the path takes less. */
  mtu: number;
}
