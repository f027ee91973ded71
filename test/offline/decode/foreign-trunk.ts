// Another vendor's trunk, written byte by byte from RFC 3931, 1661, 3153 and 2508. Its choices are not ours: a
// four-octet cookie one way and none back, no sublayer, address and control fields, and IPv4 as the default PID.
import { ipPacket } from "../../../src/core/packet/build.js";
import { hex } from "../../support/hex.js";

export const [EAST, WEST] = ["203.0.113.1", "203.0.113.2"];

export const sentBy = (source: string, payload: string) =>
  ipPacket({ source, destination: source === EAST ? WEST : EAST, protocol: 115, payload: hex(payload) });

export function control(source: string, header: string, avps: string) {
  const length = (12 + hex(avps).length).toString(16).padStart(4, "0");
  return sentBy(source, `00000000 c803 ${length} ${header} ${avps}`);
}

/** West will receive session 0x77 with the cookie c00c1e00. */
export const ICRP = control(
  WEST,
  "0000000a 0001 0003",
  "8008 0000 0000 000b  800a 0000 003f 00000077  800a 0000 0040 00000066  800a 0000 0041 c00c1e00",
);

export const icrq = (pseudowire: string) =>
  control(EAST, "0000000b 0002 0001", `8008 0000 0000 000a  800a 0000 003f 00000066  8008 0000 0044 ${pseudowire}`);

export const HANDSHAKE = [
  control(EAST, "00000000 0000 0000", "8008 0000 0000 0001  800a 0000 003d 0000000a  000b 0000 0008 41636d651b"),
  control(WEST, "0000000a 0000 0001", "8008 0000 0000 0002  800a 0000 003d 0000000b  800a 0000 0007 77657374"),
  icrq("0007"),
  ICRP,
];

export const toWest = (ppp: string) => sentBy(EAST, `00000077 c00c1e00 ff03 ${ppp}`);

export const NEGOTIATION = [
  toWest("8021 02 01 0014  02 10 0061 000f 000f 0100 0005 00a8 0102"),
  toWest("8059 02 01 0008  01 04 0021"),
];

const ADDRESSES = "0a010001 0a020001";
const PING = `4500 001c 0009 0000 4001 66d4 ${ADDRESSES}  0800 f7ff 0000 0000`;

export const FRAMES = [
  // A FULL_HEADER for CID 5, not multiplexed.
  toWest(`0061  4500 4005 0100 0000 4011 65bf ${ADDRESSES}  1388 1770 0000 0000  8012 0064 000003e8 0000abcd  aaaa`),
  // The default PID, COMPRESSED_RTP with a timestamp delta of 160, and another that inherits its protocol.
  toWest(`0059  1c ${PING}  87 69 05 21 80a0 bbbb  04 05 82 cccc`),
  sentBy(WEST, `00000066 21 ${PING}`),
];

export const RESTORED = [
  `4500 002a 0100 0000 4011 65bf ${ADDRESSES}  1388 1770 0016 0000  8012 0064 000003e8 0000abcd  aaaa`,
  PING,
  `4500 002a 0101 0000 4011 65be ${ADDRESSES}  1388 1770 0016 0000  8012 0065 00000488 0000abcd  bbbb`,
  `4500 002a 0102 0000 4011 65bd ${ADDRESSES}  1388 1770 0016 0000  8092 0066 00000528 0000abcd  cccc`,
  PING,
].map(hex);
