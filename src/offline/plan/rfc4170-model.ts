/** The model of RFC 4170 §3.3, in its own names. It knows no cookie, sequencing, MTU, start-up or control traffic. */
import { LINKS } from "./links.js";
import type { PacketCosts, Scenario } from "./types.js";

const SOV_TCRTP = 6;
const POV_TCRTP = 25;
const SOV_TSTAMP = 5;
const SOV_IPID = 3;
const NREP = 2;
/** The part of SOV-TCRTP that a link without PPPMux does without: the length field and the protocol ID (§3.3.5). */
const SOV_PPPMUX = 2;
const PLAIN_HEADER_BYTES = 40;

/** The RFC states no overhead for PPP. These are the bytes that the rows of its table in §3.3.2 count. */
const PPP_BYTES = { plain: 2, crtp: 1, trunk: 0 };

export function rfc4170Costs(scenario: Scenario): PacketCosts {
  const { payloadBytes, periodMs, talkSpurtMs, link } = scenario;
  const muxSize = scenario.muxSize ?? scenario.calls;
  const ipIdRatio = scenario.ipId === "random" ? 1 : 0;
  const sovTotal = SOV_TCRTP + SOV_TSTAMP * ((NREP * periodMs) / (talkSpurtMs ?? Infinity)) + SOV_IPID * ipIdRatio;
  const framed = (way: keyof typeof PPP_BYTES, bytes: number): number =>
    link === "ppp" ? bytes + PPP_BYTES[way] : LINKS[link].framed(bytes);
  return {
    plain: framed("plain", payloadBytes + PLAIN_HEADER_BYTES),
    crtp: framed("crtp", payloadBytes + sovTotal - SOV_PPPMUX),
    trunk: framed("trunk", (payloadBytes + sovTotal) * muxSize + POV_TCRTP) / muxSize,
    repair: 0,
    packetsPerFrame: muxSize,
  };
}
