/** The options of IPCP (RFC 1332), IPV6CP (RFC 5072) and PPPMuxCP (RFC 3153 §2). */
import type { RandomBytes } from "../packet/random.js";
import { compressionRule } from "./compression-option.js";
import type { OptionRule } from "./negotiation.js";
import { findOption, isZero, type Option, uint16 } from "./packet.js";
import type { HeaderCompression, IpcpAddresses } from "./types.js";

const IP_ADDRESS = 3;
const INTERFACE_IDENTIFIER = 1;
const DEFAULT_PID = 1;

const UNIVERSAL_BIT = 0x02;

/** RFC 1332 §3.3. Zero asks for an address, and a Configure-Nak gives one. We route by neither, but peers do. */
function addressRule({ own, peer }: IpcpAddresses, noneToGive: () => void): OptionRule {
  return {
    type: IP_ADDRESS,
    offer: () => own,
    judge: (theirs) => {
      if (theirs.length !== 4) return "reject";
      if (peer !== null) return peer.equals(theirs) ? "ack" : peer;
      if (!isZero(theirs)) return "ack";
      noneToGive();
      return "reject";
    },
    afterNak: (suggested) => (suggested.length === 4 && !isZero(suggested) ? suggested : null),
  };
}

/** RFC 5072 §4.1. We make no use of the identifiers, but other peers close IPV6CP without them. */
function interfaceIdentifierRule(random: RandomBytes): OptionRule {
  const draw = (): Buffer => {
    const identifier = Buffer.concat([random(4), random(4)]);
    identifier.writeUInt8(identifier.readUInt8(0) & ~UNIVERSAL_BIT, 0);
    identifier.writeUInt8(identifier.readUInt8(7) || 1, 7);
    return identifier;
  };
  const isUsable = (data: Buffer): boolean => data.length === 8 && !isZero(data);
  return {
    type: INTERFACE_IDENTIFIER,
    offer: draw,
    judge: (theirs, ours) => (isUsable(theirs) && !ours?.equals(theirs) ? "ack" : draw()),
    afterNak: (suggested) => (isUsable(suggested) ? suggested : draw()),
  };
}

/** RFC 1661 §2: the first octet is even and the last is odd. */
const isProtocolNumber = (data: Buffer): boolean => data.length === 2 && (data.readUInt16BE(0) & 0x0101) === 0x0001;

export function ipcpRules(best: HeaderCompression, addresses: IpcpAddresses, noneToGive: () => void): OptionRule[] {
  return [compressionRule(best), addressRule(addresses, noneToGive)];
}

export function ipv6cpRules(best: HeaderCompression, random: RandomBytes): OptionRule[] {
  return [interfaceIdentifierRule(random), compressionRule(best)];
}

export function muxcpRules(defaultPid: number): OptionRule[] {
  return [
    {
      type: DEFAULT_PID,
      offer: () => uint16(defaultPid),
      judge: (theirs) => (isProtocolNumber(theirs) ? "ack" : uint16(defaultPid)),
      afterNak: (suggested) => (isProtocolNumber(suggested) ? suggested : null),
    },
  ];
}

/** The option is how a receiver offers to take multiplexed frames, so without it there are none. */
export function defaultPidIn(agreed: readonly Option[]): number | null {
  return findOption(agreed, DEFAULT_PID)?.readUInt16BE(0) ?? null;
}
