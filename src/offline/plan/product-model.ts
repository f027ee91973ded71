/** What this product sends. */
import { SEAL_BYTES } from "../../core/encryption/frames/sizes.js";
import { sessionHeaderBytes, SUBLAYER_BYTES } from "../../core/l2tp/data/data-header.js";
import { UDP_HEADER_BYTES } from "../../core/packet/ip.js";
import { denseLayout, paddingBytes } from "./dense-layout.js";
import { gatheredByTimer } from "./gathering.js";
import { LINKS } from "./links.js";
import { repairBytes } from "./repair-model.js";
import { perLinkCrtpHeaderBytes, standardLayout } from "./standard-layout.js";
import { ipHeaderBytes, plainHeaderBytes } from "./traffic.js";
import { type PacketCosts, PlanError, type Scenario } from "./types.js";

const MAX_PROTOCOL_BYTES = 2;
/** Calls fall into frames by chance. The longest of a few frames has this many roots of the mean count more. */
const LONGEST_FRAME_SPREAD = 0.7;
/** Each end of a busy session sends a Link-Quality-Report each second, and an echo and a reply every ten. */
const KEEPALIVES = [
  { bytes: 50, everyMs: 1000 },
  { bytes: 10, everyMs: 5000 },
];

export function productCosts(scenario: Scenario): PacketCosts {
  const { payloadBytes, settings } = scenario;
  const { framed } = LINKS[scenario.link];
  const outer = outerHeaderBytes(scenario);
  const plainBytes = plainHeaderBytes(scenario) + payloadBytes;
  const tooMuch = outer + MAX_PROTOCOL_BYTES + plainBytes - settings.mtu;
  if (tooMuch > 0) {
    const limit = `a payload of at most ${payloadBytes - tooMuch} bytes fits the tunnel's mtu of ${settings.mtu}`;
    throw new PlanError(scenario.codec === null ? "payloadBytes" : "periodMs", `is too large: ${limit}`);
  }

  const gathered = scenario.muxSize ?? gatheredByTimer(scenario);
  const layout = scenario.scheme === "dense" ? denseLayout(scenario, gathered) : standardLayout(scenario, gathered);
  const subframeBytes = layout.packetBytes + payloadBytes * scenario.codedShare;
  const room = Math.min(settings.mtu - outer, settings.mux.maxSfLen ?? Infinity) - layout.frameBytes;
  const multiplexed = subframeBytes <= (settings.mux.maxSubframeBytes ?? Infinity);
  const packetsPerFrame = Math.max(1, Math.min(gathered, multiplexed ? Math.floor(room / subframeBytes) : 1));
  const loneShare = Math.max(0, 2 - packetsPerFrame);
  const padding = scenario.scheme === "dense" ? paddingBytes(scenario, packetsPerFrame) : 0;
  const frameBytes =
    outer + layout.frameBytes + padding + packetsPerFrame * subframeBytes - loneShare * layout.loneSaving;
  const packetsPerMs = (scenario.calls * scenario.activity) / scenario.periodMs;
  const keepaliveBytesPerMs = KEEPALIVES.reduce((sum, { bytes, everyMs }) => sum + framed(outer + bytes) / everyMs, 0);
  const repair = repairBytes(scenario, {
    bytes: frameBytes,
    spreadBytes: LONGEST_FRAME_SPREAD * Math.sqrt(packetsPerFrame - 1) * subframeBytes,
    plainBytes: packetsPerFrame * plainBytes,
    perSecond: (1000 * packetsPerMs) / packetsPerFrame,
  });
  return {
    plain: framed(plainBytes),
    crtp: framed(perLinkCrtpHeaderBytes(scenario) + payloadBytes),
    trunk: (framed(frameBytes) + repair) / packetsPerFrame + keepaliveBytesPerMs / packetsPerMs,
    repair: repair / packetsPerFrame,
    packetsPerFrame,
  };
}

function outerHeaderBytes({ wanIpv6, settings: { encryption, transport, l2tp } }: Scenario): number {
  const below = ipHeaderBytes(wanIpv6) + (transport === "udp" ? UDP_HEADER_BYTES : 0);
  const guard = encryption === "required" ? SEAL_BYTES : l2tp.cookieBytes + (l2tp.sequencing ? SUBLAYER_BYTES : 0);
  return below + sessionHeaderBytes(transport) + guard;
}
