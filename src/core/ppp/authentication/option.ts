/** LCP's Authentication-Protocol option (RFC 1661 §6.2). The end that sends it wants the other to prove itself. */
import type { OptionRule } from "../negotiation.js";
import { findOption, type Option, uint16 } from "../packet.js";
import { PID_CHAP, PID_PAP } from "../protocols.js";
import type { Credentials, Expectation, Method } from "./role.js";

const AUTHENTICATION_PROTOCOL = 3;
const CHAP_WITH_MD5 = 5;

const OPTIONS: Record<Method, Buffer> = {
  pap: uint16(PID_PAP),
  chap: Buffer.concat([uint16(PID_CHAP), Buffer.of(CHAP_WITH_MD5)]),
};

export interface AuthenticationSettings {
  /** Our name in a Challenge. */
  readonly name: string;
  /** What we prove ourselves with, if we are asked. */
  readonly own: (Credentials & { readonly refusePap: boolean }) | null;
  readonly peer: (Expectation & { readonly method: Method }) | null;
}

function methodOf(data: Buffer | undefined): Method | null {
  return (["chap", "pap"] as const).find((method) => data?.equals(OPTIONS[method])) ?? null;
}

export function methodIn(options: readonly Option[]): Method | null {
  return methodOf(findOption(options, AUTHENTICATION_PROTOCOL));
}

/** `unmet` hears of each demand of the peer's: why we do not meet it, or null if we do. */
export function authenticationRule(
  { own, peer }: AuthenticationSettings,
  unmet: (why: string | null) => void,
): OptionRule {
  const objection = (method: Method | null): string | null => {
    const wanted = `the peer wants PPP authentication${method ? ` by ${method.toUpperCase()}` : ""}`;
    if (own === null) return `${wanted}. Set ppp.user and ppp.password`;
    if (method === null) return `${wanted} by a method that tcrtp lacks. Let the peer accept CHAP with MD5, or PAP`;
    return method === "pap" && own.refusePap ? `${wanted}, and ppp.refusePap is set` : null;
  };
  return {
    type: AUTHENTICATION_PROTOCOL,
    offer: () => peer && OPTIONS[peer.method],
    judge: (theirs) => {
      const why = objection(methodOf(theirs));
      unmet(why);
      if (why === null) return "ack";
      return own === null ? "reject" : OPTIONS.chap;
    },
    // No other method will do. LCP then opens without one, and the Authentication phase closes it.
    afterNak: () => null,
  };
}
