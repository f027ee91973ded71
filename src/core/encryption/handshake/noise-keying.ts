import type { KeyExchange, Keying } from "../../l2tp/key-exchange.js";
import type { ControlMessage } from "../../l2tp/messages/message.js";
import type { L2tpSettings } from "../../l2tp/types.js";
import type { RandomBytes } from "../../packet/random.js";
import { announcesEncryption } from "./encryption-avp.js";
import { NoiseExchange } from "./noise-exchange.js";

/** A signed SCCRQ may be a recording, and an answer costs a key pair. A peer sends about one new SCCRQ a second. */
const ANSWER_BURST = 16;
const ANSWER_INTERVAL_MS = 100;

class Budget {
  private answersLeft = ANSWER_BURST;
  private refilledAt = -Infinity;

  spend(now: number): boolean {
    const earned = Math.max(0, now - this.refilledAt) / ANSWER_INTERVAL_MS;
    this.answersLeft = Math.min(ANSWER_BURST, this.answersLeft + earned);
    this.refilledAt = now;
    if (this.answersLeft < 1) return false;
    this.answersLeft--;
    return true;
  }
}

/** One tunnel's key exchanges, within a budget. */
export class NoiseKeying implements Keying {
  /** Separate, so that recordings played from elsewhere do not keep the peer out. */
  private readonly forExpected = new Budget();
  private readonly forStrangers = new Budget();

  /** `settings` gives the present ones, since a change of secrets applies to a handshake that is under way. */
  constructor(
    private readonly settings: () => L2tpSettings,
    private readonly random: RandomBytes,
  ) {}

  begin(): KeyExchange {
    return new NoiseExchange(this.settings().encryption, () => this.settings().secrets, this.random);
  }

  affords(request: ControlMessage, expected: boolean, now: number): boolean {
    const { encryption } = this.settings();
    if (encryption === "off" || (encryption === "optional" && !announcesEncryption(request))) return true;
    return (expected ? this.forExpected : this.forStrangers).spend(now);
  }
}
