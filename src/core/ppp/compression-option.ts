/*
 * The IP header compression option of IPCP and IPV6CP (RFC 3544 §2, RFC 5172 §2.1). It describes the decompressor of
 * the end that asks for it. Each field has two octets:
 *
 *   | 0x0061 | TCP_SPACE | NON_TCP_SPACE | F_MAX_PERIOD | F_MAX_TIME | MAX_HEADER | suboptions ...
 */
import type { OptionRule, Verdict } from "./negotiation.js";
import { findOption, NO_DATA, type Option, readOptions, uint16, writeOptions } from "./packet.js";
import type { HeaderCompression, NetworkTerms } from "./types.js";

const IP_COMPRESSION_PROTOCOL = 2;
const IPHC = 0x0061;
const FIXED_BYTES = 12;

const RTP_COMPRESSION: Option = { type: 1, data: NO_DATA };
const ENHANCED_RTP_COMPRESSION: Option = { type: 2, data: NO_DATA };
const NO_TCP_CONTEXTS: Option = { type: 3, data: Buffer.of(1) };
const NO_NON_TCP_CONTEXTS: Option = { type: 3, data: Buffer.of(2) };
const KNOWN_SUBOPTIONS = [RTP_COMPRESSION, ENHANCED_RTP_COMPRESSION, NO_TCP_CONTEXTS, NO_NON_TCP_CONTEXTS];

const WORST_FIRST: readonly HeaderCompression[] = ["none", "crtp", "ecrtp"];
const UNCOMPRESSED: NetworkTerms = { compression: "none", maxCid: 0, maxHeader: 0 };

interface Iphc extends NetworkTerms {
  /** Null if there are no TCP contexts at all. */
  readonly tcpSpace: number | null;
  readonly fMaxPeriod: number;
  readonly fMaxTime: number;
}

/** The whole 16-bit CID space, no TCP, and otherwise the RFC's suggested values. */
const OUR_DECOMPRESSOR = { tcpSpace: null, maxCid: 0xffff, fMaxPeriod: 256, fMaxTime: 5, maxHeader: 168 };

const same = (a: Option, b: Option): boolean => a.type === b.type && a.data.equals(b.data);

function lesser(a: HeaderCompression, b: HeaderCompression): HeaderCompression {
  return WORST_FIRST.indexOf(a) < WORST_FIRST.indexOf(b) ? a : b;
}

/** Null for another protocol's option, or a broken one. `clear` says that its suboptions have one known meaning. */
function readIphc(data: Buffer | undefined): (Iphc & { clear: boolean }) | null {
  if (!data || data.length < FIXED_BYTES || data.readUInt16BE(0) !== IPHC) return null;
  const suboptions = readOptions(data.subarray(FIXED_BYTES));
  if (!suboptions) return null;
  const has = (wanted: Option): boolean => suboptions.some((suboption) => same(suboption, wanted));
  const rtp = has(ENHANCED_RTP_COMPRESSION) ? "ecrtp" : has(RTP_COMPRESSION) ? "crtp" : "none";
  return {
    compression: has(NO_NON_TCP_CONTEXTS) ? "none" : rtp,
    tcpSpace: has(NO_TCP_CONTEXTS) ? null : data.readUInt16BE(2),
    maxCid: data.readUInt16BE(4),
    fMaxPeriod: data.readUInt16BE(6),
    fMaxTime: data.readUInt16BE(8),
    maxHeader: data.readUInt16BE(10),
    clear:
      suboptions.every((suboption) => KNOWN_SUBOPTIONS.some((known) => same(known, suboption))) &&
      !(has(RTP_COMPRESSION) && has(ENHANCED_RTP_COMPRESSION)),
  };
}

function writeIphc({ compression, tcpSpace, maxCid, fMaxPeriod, fMaxTime, maxHeader }: Iphc): Buffer | null {
  if (compression === "none") return null;
  const suboptions = [compression === "ecrtp" ? ENHANCED_RTP_COMPRESSION : RTP_COMPRESSION];
  if (tcpSpace === null) suboptions.push(NO_TCP_CONTEXTS);
  const fields = [IPHC, tcpSpace ?? 0, maxCid, fMaxPeriod, fMaxTime, maxHeader];
  return Buffer.concat([...fields.map(uint16), writeOptions(suboptions)]);
}

function judge(data: Buffer, best: HeaderCompression): Verdict {
  const theirs = readIphc(data);
  if (!theirs || best === "none") return "reject";
  const compression = lesser(theirs.compression, best);
  // An Ack obliges us to compress nothing, so a decompressor for TCP alone is as good as any.
  if (theirs.clear && compression === theirs.compression) return "ack";
  return writeIphc({ ...theirs, compression }) ?? "reject";
}

function afterNak(suggestedData: Buffer, oursData: Buffer): Buffer | null {
  const suggested = readIphc(suggestedData);
  const ours = readIphc(oursData);
  if (!suggested || !ours) return null;
  const next = {
    ...suggested,
    compression: lesser(suggested.compression, ours.compression),
    maxHeader: Math.min(suggested.maxHeader, ours.maxHeader),
    tcpSpace: ours.tcpSpace,
  };
  const revised = writeIphc(next);
  if (!revised?.equals(oursData)) return revised;
  // Only suboption 3 is left to object to, and RFC 2509 lacks it. COMPRESSED_TCP would then get a Protocol-Reject.
  return ours.tcpSpace === null && suggested.tcpSpace !== null ? writeIphc({ ...next, tcpSpace: 0 }) : null;
}

/** Some peers reject the option for its enhanced suboption alone. One that asks for no compression means all of it. */
function afterReject(oursData: Buffer, peerRequest: readonly Option[] | null): Buffer | null {
  const ours = readIphc(oursData);
  if (ours?.compression !== "ecrtp" || (peerRequest && compressionIn(peerRequest).compression === "none")) return null;
  return writeIphc({ ...ours, compression: "crtp" });
}

export function compressionRule(best: HeaderCompression): OptionRule {
  return {
    type: IP_COMPRESSION_PROTOCOL,
    offer: () => writeIphc({ ...OUR_DECOMPRESSOR, compression: best }),
    judge: (theirs) => judge(theirs, best),
    afterNak,
    afterReject,
  };
}

export function compressionIn(options: readonly Option[]): NetworkTerms {
  const iphc = readIphc(findOption(options, IP_COMPRESSION_PROTOCOL));
  if (!iphc || iphc.compression === "none") return UNCOMPRESSED;
  return { compression: iphc.compression, maxCid: iphc.maxCid, maxHeader: iphc.maxHeader };
}
