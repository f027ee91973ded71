/** Turns the options that were agreed into what each direction of the link may carry. */
import { compressionIn } from "./compression-option.js";
import { mruIn, shortProtocolIn } from "./lcp-options.js";
import { defaultPidIn } from "./ncp-options.js";
import type { Option } from "./packet.js";
import {
  PID_COMPRESSED_RTP_16,
  PID_COMPRESSED_RTP_8,
  PID_COMPRESSED_UDP_16,
  PID_COMPRESSED_UDP_8,
  PID_FULL_HEADER,
  PID_IPV4,
  PID_IPV6,
  PID_MUX,
} from "./protocols.js";
import type { DirectionTerms, NetworkTerms } from "./types.js";

/** One direction's options. Null stands for a control protocol that is not open. */
type Agreed = Record<"lcp" | "ipcp" | "ipv6cp" | "muxcp", readonly Option[] | null>;

export function directionTerms({ lcp, ipcp, ipv6cp, muxcp }: Agreed): DirectionTerms {
  return {
    mru: mruIn(lcp ?? []),
    shortProtocol: shortProtocolIn(lcp ?? []),
    defaultPid: defaultPidIn(muxcp ?? []),
    ipv4: ipcp && compressionIn(ipcp),
    ipv6: ipv6cp && compressionIn(ipv6cp),
  };
}

/** A Protocol-Reject overrides what was agreed (RFC 1661 §5.7). */
export function withoutProtocols(terms: DirectionTerms, rejected: ReadonlySet<number>): DirectionTerms {
  const anyRejected = (...protocols: number[]): boolean => protocols.some((protocol) => rejected.has(protocol));
  const network = (agreed: NetworkTerms | null, protocol: number): NetworkTerms | null => {
    if (!agreed || rejected.has(protocol)) return null;
    if (anyRejected(PID_FULL_HEADER, PID_COMPRESSED_RTP_8, PID_COMPRESSED_UDP_8))
      return { ...agreed, compression: "none" };
    if (anyRejected(PID_COMPRESSED_RTP_16, PID_COMPRESSED_UDP_16))
      return { ...agreed, maxCid: Math.min(agreed.maxCid, 0xff) };
    return agreed;
  };
  return {
    ...terms,
    defaultPid: rejected.has(PID_MUX) ? null : terms.defaultPid,
    ipv4: network(terms.ipv4, PID_IPV4),
    ipv6: network(terms.ipv6, PID_IPV6),
  };
}
