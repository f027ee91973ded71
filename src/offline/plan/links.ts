export interface Link {
  readonly label: string;
  /** The bytes that a packet of this length takes on the link. */
  framed(packetBytes: number): number;
}

/** Two addresses, the type and the FCS. */
const ETHERNET_BYTES = 18;
const ETHERNET_MIN_PAYLOAD = 46;
/** One flag, the address, control and protocol fields, and the FCS. */
const PPP_BYTES = 7;
/** POV-L2 of RFC 4170 §3.3.5. */
const HDLC_BYTES = 5;
const AAL5_TRAILER_BYTES = 8;
const CELL_PAYLOAD_BYTES = 48;
const CELL_BYTES = 53;

export const LINKS = {
  ip: { label: "IP bytes only", framed: (bytes) => bytes },
  ethernet: { label: "Ethernet", framed: (bytes) => Math.max(bytes, ETHERNET_MIN_PAYLOAD) + ETHERNET_BYTES },
  ppp: { label: "PPP", framed: (bytes) => bytes + PPP_BYTES },
  hdlc: { label: "HDLC", framed: (bytes) => bytes + HDLC_BYTES },
  aal5: {
    label: "ATM AAL5",
    framed: (bytes) => CELL_BYTES * Math.ceil((bytes + AAL5_TRAILER_BYTES) / CELL_PAYLOAD_BYTES),
  },
} as const satisfies Record<string, Link>;

export type LinkName = keyof typeof LINKS;
