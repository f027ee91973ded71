/** PPP protocol numbers: RFC 1661 §2, RFC 1334, RFC 1989, RFC 3153, RFC 3544 §4 and RFC 5072. */
export const PID_IPV4 = 0x0021;
export const PID_IPV6 = 0x0057;
export const PID_MUX = 0x0059;
export const PID_FULL_HEADER = 0x0061;
export const PID_COMPRESSED_NON_TCP = 0x0065;
export const PID_COMPRESSED_UDP_8 = 0x0067;
export const PID_COMPRESSED_RTP_8 = 0x0069;
export const PID_CONTEXT_STATE = 0x2065;
export const PID_COMPRESSED_UDP_16 = 0x2067;
export const PID_COMPRESSED_RTP_16 = 0x2069;
export const PID_IPCP = 0x8021;
export const PID_IPV6CP = 0x8057;
export const PID_MUXCP = 0x8059;
export const PID_LCP = 0xc021;
export const PID_PAP = 0xc023;
export const PID_LQR = 0xc025;
export const PID_CHAP = 0xc223;

/** Not assigned by IANA: each is sent only to a peer that has offered that version of the dense scheme. */
export const PID_DENSE_1 = 0x00b1;
export const PID_DENSE_2 = 0x00b3;
/** Nor are these, which go only to another tcrtp. */
export const PID_REPAIR = 0x00b5;
export const PID_REPAIR_REPORT = 0xc0b5;
export const PID_PATH_PROBE = 0xc0b7;
export const PID_PACING_REPORT = 0xc0b9;
