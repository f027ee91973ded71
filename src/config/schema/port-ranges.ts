export type PortRange = [low: number, high: number];

/** Reads a port, or a range such as "16384-32767". */
export function parsePortRange(entry: number | string): PortRange | null {
  const match = /^(\d{1,5})(?:\s*-\s*(\d{1,5}))?$/.exec(String(entry));
  if (!match) return null;
  const [low, high] = [Number(match[1]), Number(match[2] ?? match[1])];
  return low >= 1 && low <= high && high <= 0xffff ? [low, high] : null;
}

/** The ranges of a list that the schema has accepted. */
export function portRanges(list: readonly (number | string)[]): PortRange[] {
  return list.map((entry) => parsePortRange(entry)!);
}
