/** The bytes of ECRTP, CRTP and uncompressed packets in PPPMux, counted field by field. */
import { MAX_SHORT_LENGTH } from "../../core/pppmux/subframe.js";
import { type FrameLayout, plainHeaderBytes, sendsEveryId, shareAtCallStart, shareAtSpurtStart } from "./traffic.js";
import type { Scenario } from "./types.js";

const SHORT_CIDS = 256;
/** An 8-bit CID, and the octet with the flags and the link sequence. */
const CID_AND_FLAGS = 2;
const CHECKSUM = 2;
/** COMPRESSED_UDP's second octet of flags, and its absolute values (RFC 3545 §2.1). */
const MORE_FLAGS = 1;
const ABSOLUTE_ID = 2;
const ABSOLUTE_TIMESTAMP = 4;
/** RFC 2508 §3.3.4: two octets up to 16,383, else three. That holds a packet time, but a random ID one time in four. */
const TIMESTAMP_DELTA = 2;
const SILENCE_DELTA = 2.5;
const RANDOM_ID_DELTA = 2.75;
/** N on a link that loses nothing. */
const AUTO_REPEAT = 2;

/** One form that a call's packets take. */
interface Kind {
  readonly protocol: "ip" | "full" | "udp" | "rtp";
  readonly share: number;
  readonly headerBytes: number;
}

/** Each kind takes its share of what the kinds before it have left. */
function inTurn(kinds: readonly Kind[]): Kind[] {
  let left = 1;
  return kinds.map((kind) => {
    const share = Math.min(left, kind.share);
    left -= share;
    return { ...kind, share };
  });
}

function ecrtpKinds(scenario: Scenario): Kind[] {
  const { repeat } = scenario.settings.compression;
  // With nothing to repeat, the compressor sends differences, which are shorter. HDRCKSUM stays.
  if (repeat === 0) return crtpKinds({ ...scenario, checksum: true });
  const copies = 1 + (repeat === "auto" ? AUTO_REPEAT : repeat);
  const steady = CID_AND_FLAGS + CHECKSUM;
  const update = steady + MORE_FLAGS + (sendsEveryId(scenario) ? ABSOLUTE_ID : 0);
  const atCallStart = shareAtCallStart(copies, scenario);
  return inTurn([
    { protocol: "full", share: atCallStart, headerBytes: plainHeaderBytes(scenario) },
    { protocol: "udp", share: atCallStart, headerBytes: update + ABSOLUTE_TIMESTAMP + TIMESTAMP_DELTA },
    { protocol: "udp", share: shareAtSpurtStart(copies, scenario), headerBytes: update + ABSOLUTE_TIMESTAMP },
    sendsEveryId(scenario)
      ? { protocol: "udp", share: 1, headerBytes: update }
      : { protocol: "rtp", share: 1, headerBytes: steady },
  ]);
}

function crtpKinds(scenario: Scenario): Kind[] {
  const steady = CID_AND_FLAGS + (scenario.checksum ? CHECKSUM : 0) + (sendsEveryId(scenario) ? RANDOM_ID_DELTA : 0);
  const atCallStart = shareAtCallStart(1, scenario);
  const atSpurtStart = shareAtSpurtStart(1, scenario);
  return inTurn([
    { protocol: "full", share: atCallStart, headerBytes: plainHeaderBytes(scenario) },
    { protocol: "rtp", share: atSpurtStart, headerBytes: steady + SILENCE_DELTA },
    { protocol: "rtp", share: atCallStart + atSpurtStart, headerBytes: steady + TIMESTAMP_DELTA },
    { protocol: "rtp", share: 1, headerBytes: steady },
  ]);
}

function kindsOf(scenario: Scenario): Kind[] {
  if (scenario.scheme === "none") return [{ protocol: "ip", share: 1, headerBytes: plainHeaderBytes(scenario) }];
  return scenario.scheme === "crtp" ? crtpKinds(scenario) : ecrtpKinds(scenario);
}

function meanOf(kinds: readonly Kind[], value: (kind: Kind) => number): number {
  return kinds.reduce((sum, kind) => sum + kind.share * value(kind), 0);
}

/** Classical CRTP on one link, with no tunnel and a CID space of its own. */
export function perLinkCrtpHeaderBytes(scenario: Scenario): number {
  const settings = { ...scenario.settings, compression: { ...scenario.settings.compression, ipId: "exact" as const } };
  return meanOf(crtpKinds({ ...scenario, settings }), (kind) => kind.headerBytes);
}

export function standardLayout(scenario: Scenario, packetsPerFrame: number): FrameLayout {
  const kinds = kindsOf(scenario);
  const shareOf = (protocol: Kind["protocol"]): number => meanOf(kinds, (kind) => Number(kind.protocol === protocol));
  const wide = scenario.scheme === "none" ? 0 : wideShare(scenario.calls, packetsPerFrame);
  const widening = (kind: Kind): number => (kind.protocol === "full" ? 0 : wide);
  const lengthBytes = meanOf(kinds, (kind) => (scenario.payloadBytes + kind.headerBytes > MAX_SHORT_LENGTH ? 2 : 1));
  // A subframe names its protocol when that differs from the one before, or at first from the default PID.
  const changeBytes = meanOf(kinds, (kind) => (1 - shareOf(kind.protocol)) * (1 + widening(kind)));
  const firstBytes = 1 - shareOf(scenario.scheme === "none" ? "ip" : "rtp") + 2 * wide;
  return {
    packetBytes: meanOf(kinds, (kind) => kind.headerBytes + widening(kind)) + lengthBytes + changeBytes,
    frameBytes: 1 + firstBytes - changeBytes,
    loneSaving: lengthBytes + firstBytes - wide,
  };
}

/** After the first 16-bit CID in a frame, the rest have 16 bits too. */
function wideShare(calls: number, packetsPerFrame: number): number {
  if (calls <= SHORT_CIDS) return 0;
  const short = SHORT_CIDS / calls;
  const leadingShort = (short * (1 - short ** packetsPerFrame)) / (1 - short);
  return 1 - leadingShort / packetsPerFrame;
}
