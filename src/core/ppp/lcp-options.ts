/** LCP's options (RFC 1661 §6). Those without a rule, such as Multilink's, are rejected. */
import type { RandomBytes } from "../packet/random.js";
import { flagRule, type OptionRule } from "./negotiation.js";
import { findOption, isZero, type Option, uint16, uint32 } from "./packet.js";
import { PID_LQR } from "./protocols.js";

const MAXIMUM_RECEIVE_UNIT = 1;
const ASYNC_CONTROL_CHARACTER_MAP = 2;
const QUALITY_PROTOCOL = 4;
const MAGIC_NUMBER = 5;
const PROTOCOL_FIELD_COMPRESSION = 7;
const ADDRESS_AND_CONTROL_FIELD_COMPRESSION = 8;

const DEFAULT_MRU = 1500;
const SMALLEST_MRU = 128;
/** The path MTU limits our frames, and the link should add no limit of its own. */
const OUR_MRU = 65535;

/** RFC 1989 §2.5 counts the Reporting-Period in hundredths of a second. */
const PERIOD_UNIT_MS = 10;
const OUR_REPORTING_PERIOD_MS = 10_000;
const SHORTEST_REPORTING_PERIOD_MS = 1000;

const isUsableMru = (data: Buffer): boolean => data.length === 2 && data.readUInt16BE(0) >= SMALLEST_MRU;

const mruRule: OptionRule = {
  type: MAXIMUM_RECEIVE_UNIT,
  offer: () => uint16(OUR_MRU),
  judge: (theirs) => (isUsableMru(theirs) ? "ack" : uint16(DEFAULT_MRU)),
  afterNak: (suggested) => (isUsableMru(suggested) ? suggested : null),
};

/** L2TP escapes no characters, so any map is honoured. */
const characterMapRule: OptionRule = {
  type: ASYNC_CONTROL_CHARACTER_MAP,
  offer: () => null,
  judge: (theirs) => (theirs.length === 4 ? "ack" : "reject"),
  afterNak: () => null,
};

const qualityOption = (periodMs: number): Buffer => Buffer.concat([uint16(PID_LQR), uint32(periodMs / PERIOD_UNIT_MS)]);

function periodOf(data: Buffer | undefined): number | null {
  return data?.length === 6 && data.readUInt16BE(0) === PID_LQR ? data.readUInt32BE(2) * PERIOD_UNIT_MS : null;
}

const qualityRule: OptionRule = {
  type: QUALITY_PROTOCOL,
  offer: () => qualityOption(OUR_REPORTING_PERIOD_MS),
  judge: (theirs) =>
    (periodOf(theirs) ?? 0) >= SHORTEST_REPORTING_PERIOD_MS ? "ack" : qualityOption(SHORTEST_REPORTING_PERIOD_MS),
  afterNak: (suggested) => (periodOf(suggested) === null ? null : suggested),
};

function magicRule(random: RandomBytes): OptionRule {
  const draw = (): Buffer => uint32(random(4).readUInt32BE(0) || 1);
  return {
    type: MAGIC_NUMBER,
    // Numbers that never come to differ mean a looped-back link, which must not open.
    essential: true,
    offer: draw,
    judge: (theirs, ours) => {
      if (theirs.length !== 4 || isZero(theirs)) return "reject";
      return ours?.equals(theirs) ? draw() : "ack";
    },
    afterNak: draw,
  };
}

export function lcpRules(random: RandomBytes, askForReports: boolean, authentication: OptionRule): OptionRule[] {
  return [
    mruRule,
    characterMapRule,
    authentication,
    askForReports ? qualityRule : { ...qualityRule, offer: () => null },
    magicRule(random),
    flagRule(PROTOCOL_FIELD_COMPRESSION, true),
    // A pseudowire carries no address and control fields, whatever is agreed here.
    flagRule(ADDRESS_AND_CONTROL_FIELD_COMPRESSION, false),
  ];
}

export function mruIn(agreed: readonly Option[]): number {
  return findOption(agreed, MAXIMUM_RECEIVE_UNIT)?.readUInt16BE(0) ?? DEFAULT_MRU;
}

export function magicIn(agreed: readonly Option[]): number {
  return findOption(agreed, MAGIC_NUMBER)?.readUInt32BE(0) ?? 0;
}

export function shortProtocolIn(agreed: readonly Option[]): boolean {
  return findOption(agreed, PROTOCOL_FIELD_COMPRESSION) !== undefined;
}

export function reportingPeriodIn(agreed: readonly Option[]): number | null {
  return periodOf(findOption(agreed, QUALITY_PROTOCOL));
}
