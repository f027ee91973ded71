/** Only mirrors add these. */
const MIRRORS = [
  "ERSPAN type I",
  "ERSPAN type II",
  "ERSPAN type III",
  "TZSP",
  "Juniper mirror",
  "HP ERM",
  "Aruba ERM",
  "Arista mirror",
] as const;

/** These may be what really crosses the WAN. */
const TUNNELS = [
  "GRE",
  "NVGRE",
  "PPTP",
  "GRE in UDP",
  "MPLS in GRE",
  "MPLS in UDP",
  "MPLS in IP",
  "IP-in-IP",
  "EtherIP",
  "VXLAN",
  "VXLAN-GPE",
  "Geneve",
  "GTP-U",
  "LISP",
  "CAPWAP",
  "L2TPv2",
  "L2TPv3 Ethernet",
] as const;

export type Wrapping = (typeof MIRRORS)[number] | (typeof TUNNELS)[number];

const mirrors: ReadonlySet<string> = new Set(MIRRORS);
const wrappings: ReadonlySet<string> = new Set([...MIRRORS, ...TUNNELS]);

export const isMirror = (layer: string): boolean => mirrors.has(layer);
/** The other layers are link tags. */
export const isWrapping = (layer: string): boolean => wrappings.has(layer);

/** The header is not this wrapping's. */
export const NO_MATCH = -2;

/**
 * Reads a wrapping's header, and gives the offset of the IP packet within, NOT_IP or NO_MATCH. The wrapping's name is
 * the first that it adds to `layers`. After NO_MATCH the caller takes back what it added.
 */
export type Opener = (view: DataView, at: number, end: number, layers: string[]) => number;

export function enter(layers: string[], wrapping: Wrapping): string[] {
  layers.push(wrapping);
  return layers;
}
