export interface StaticCodec {
  readonly name: string;
  readonly clockRate: number;
  /** RTP timestamp units for each payload byte, where the bit rate is fixed. */
  readonly ticksPerByte: number | null;
}

const codec = (name: string, clockRate: number, ticksPerByte: number | null = null): StaticCodec => ({
  name,
  clockRate,
  ticksPerByte,
});

/** The static payload types of RFC 3551 §6 that are still met. */
export const STATIC_CODECS: ReadonlyMap<number, StaticCodec> = new Map([
  [0, codec("PCMU", 8000, 1)],
  [3, codec("GSM", 8000, 160 / 33)],
  [4, codec("G723", 8000)],
  [8, codec("PCMA", 8000, 1)],
  [9, codec("G722", 8000, 1)],
  [13, codec("CN", 8000)],
  [15, codec("G728", 8000, 4)],
  [18, codec("G729", 8000, 8)],
  [26, codec("JPEG", 90_000)],
  [31, codec("H261", 90_000)],
  [32, codec("MPV", 90_000)],
  [33, codec("MP2T", 90_000)],
  [34, codec("H263", 90_000)],
]);

export const PAYLOAD_TYPE_COMFORT_NOISE = 13;
