export interface Codec {
  readonly label: string;
  /** A packet holds a whole number of frames. */
  readonly frameBytes: number;
  readonly frameMs: number;
  /** The usual packet time. */
  readonly periodMs: number;
  /** Payload that each packet has besides its frames. */
  readonly extraBytes: number;
}

const codec = (label: string, frameBytes: number, frameMs: number, periodMs = 20, extraBytes = 0): Codec => ({
  label,
  frameBytes,
  frameMs,
  periodMs,
  extraBytes,
});

/** AMR is in its octet-aligned form: a mode request for each packet, and a table-of-contents octet in each frame. */
export const CODECS = {
  g729: codec("G.729", 10, 10),
  g711: codec("G.711", 1, 0.125),
  g722: codec("G.722", 1, 0.125),
  g723: codec("G.723.1 at 6.3 kbit/s", 24, 30, 30),
  g726: codec("G.726 at 32 kbit/s", 1, 0.25),
  g728: codec("G.728", 5, 2.5),
  gsm: codec("GSM full rate", 33, 20),
  ilbc: codec("iLBC at 13.33 kbit/s", 50, 30, 30),
  ilbc20: codec("iLBC at 15.2 kbit/s", 38, 20),
  amr: codec("AMR at 12.2 kbit/s", 32, 20, 20, 1),
  amrwb: codec("AMR-WB at 12.65 kbit/s", 33, 20, 20, 1),
  opus: codec("Opus at 16 kbit/s", 5, 2.5),
} as const satisfies Record<string, Codec>;

export type CodecName = keyof typeof CODECS;

const ALIASES: ReadonlyMap<string, CodecName> = new Map<string, CodecName>([
  ...(Object.keys(CODECS) as CodecName[]).map((name) => [name, name] as const),
  ["g729a", "g729"],
  ["g729b", "g729"],
  ["g729ab", "g729"],
  ["pcmu", "g711"],
  ["pcma", "g711"],
  ["ulaw", "g711"],
  ["alaw", "g711"],
  ["g711u", "g711"],
  ["g711a", "g711"],
  ["g7231", "g723"],
]);

/** Takes a name as people write it, such as "G.729A" or "AMR-WB". */
export function codecNamed(name: string): CodecName | undefined {
  return ALIASES.get(name.toLowerCase().replace(/[.\s-]/g, ""));
}
