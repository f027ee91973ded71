import { type ParsedPacket, RTP_CSRC_COUNT, RTP_EXTENSION } from "../../../../packet/parsed-packet.js";
import type { Flow } from "../../../flows/flow.js";
import { periodOf, strideOf } from "../../pace.js";
import { AT_REST, type Motion, RATE_UNIT } from "../wire/motion.js";
import { residualOf } from "../wire/numbers.js";
import { PrefixSurvey } from "./prefix-survey.js";
import { Trend } from "./trend.js";

/** A score rises by this with each packet that shows a habit, and falls by one with each that does not. */
const SIGN = 4;
const HABIT = 10;
const MAX_SCORE = 32;
/** IDs that one host gives in turn lie no further apart than this, with the packets that go elsewhere. */
const NEAR_IDS = 32;
const HOSTS = 64;

function scored(score: number, shown: boolean): number {
  return shown ? Math.min(MAX_SCORE, score + SIGN) : Math.max(0, score - 1);
}

/** The last ID that each of a few hosts has given, and to which flow. */
export class HostIds {
  private readonly ids = new Int32Array(2 * HOSTS);

  /** Whether the packet's ID follows one of another flow. */
  follows(packet: ParsedPacket, flow: Flow): boolean {
    const at = 2 * (Math.imul(packet.fixed.source, 0x9e3779b1) >>> (32 - Math.log2(HOSTS)));
    const follows = this.ids[at + 1] !== (flow.serial | 0) && ((packet.id - this.ids[at]! - 1) & 0xffff) < NEAR_IDS;
    this.ids[at] = packet.id;
    this.ids[at + 1] = flow.serial;
    return follows;
  }
}

/** What a flow's restless fields have lately done. A steady flow needs none of it. */
export class Habits {
  survey: PrefixSurvey | null = null;
  private idTrend: Trend | null = null;
  private unevenIds = 0;
  private sharedIds = 0;
  private unevenLengths = 0;
  private length = 0;

  /** Whether its host numbers the packets of all flows from one counter. */
  get sharesIds(): boolean {
    return this.sharedIds >= HABIT;
  }

  get variesInLength(): boolean {
    return this.unevenLengths >= HABIT;
  }

  /** The width of an ID's residual that a new reference would not make narrower. */
  get naturalIdWidth(): number {
    return this.unevenIds >= HABIT ? this.idTrend!.naturalWidth : 0;
  }

  observe(packet: ParsedPacket, flow: Flow, hosts: HostIds): void {
    const { length } = packet;
    if (length !== this.length || this.unevenLengths > 0) {
      this.unevenLengths = scored(this.unevenLengths, length !== this.length);
      this.length = length;
    }
    const uneven = flow.idStep !== flow.usualIdStep && flow.packets > 1;
    if (uneven || this.unevenIds > 0) {
      this.unevenIds = scored(this.unevenIds, uneven);
      this.sharedIds = this.unevenIds === 0 ? 0 : scored(this.sharedIds, hosts.follows(packet, flow));
      (this.idTrend ??= new Trend()).observe(residualOf(flow.idStep, 16), 1);
    }
    if (packet.rtpFlags & (RTP_EXTENSION | RTP_CSRC_COUNT) || this.survey !== null) {
      (this.survey ??= new PrefixSurvey()).observe(packet, strideOf(flow));
    }
  }

  /** For a reference made of the last packet. */
  motion(flow: Flow): Motion {
    if (!flow.fixed.rtp) return AT_REST;
    const stride = strideOf(flow);
    const idRate = this.unevenIds >= HABIT ? this.idTrend!.rate : residualOf(flow.usualIdStep, 16) * RATE_UNIT;
    return { stride, period: periodOf(flow), idRate, counters: this.survey?.counters(stride) ?? AT_REST.counters };
  }
}
