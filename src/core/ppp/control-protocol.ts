import { type Action, type Event, isNegotiating, isTerminating, type State, TRANSITIONS } from "./automaton.js";
import { Negotiation, type OptionRule } from "./negotiation.js";
import {
  CODE_REJECT,
  CONFIGURE_ACK,
  CONFIGURE_REJECT,
  CONFIGURE_REQUEST,
  type ControlPacket,
  MAX_QUOTED_BYTES,
  NO_DATA,
  type Option,
  readOptions,
  TERMINATE_ACK,
  TERMINATE_REQUEST,
  writePacket,
} from "./packet.js";
import { MAX_CONFIGURE, MAX_TERMINATE, RestartTimer } from "./restart-timer.js";

/** A peer that still repeats its request after this many Acks is waiting for our request, not for the Ack. */
const MAX_REPEATED_ACKS = 8;
/** Timeouts after which nobody should wait for this protocol, without and with a word from the peer. */
const PATIENCE_UNHEARD = 4;
const PATIENCE_HEARD = 10;

export interface ControlIo {
  transmit(packet: Buffer, now: number): void;
  roundTripMs(): number;
  layerUp?(now: number): void;
  layerDown?(now: number): void;
  layerFinished?(cause: Event, now: number): void;
}

/**
 * Runs RFC 1661's automaton for one control protocol. The RFC assumes a link that keeps order. Ours does not, so
 * copies and stragglers are weeded out before they become events: each would take an open link down.
 */
export class ControlProtocol {
  state: State = "Initial";
  private readonly negotiation: Negotiation;
  private readonly timer: RestartTimer;
  private identifier = 0;
  private repeatedAcks = 0;

  constructor(
    rules: readonly OptionRule[],
    private readonly io: ControlIo,
  ) {
    this.negotiation = new Negotiation(rules, () => this.nextIdentifier());
    this.timer = new RestartTimer(() => io.roundTripMs());
  }

  get deadline(): number {
    return this.timer.deadline;
  }

  /** The options that the peer acknowledged, which govern what we receive. Null unless open. */
  get ours(): readonly Option[] | null {
    return this.state === "Opened" ? this.negotiation.ours : null;
  }

  /** The options that we acknowledged, which govern what we send. Null unless open. */
  get theirs(): readonly Option[] | null {
    return this.state === "Opened" ? this.negotiation.theirs : null;
  }

  get likelyToOpen(): boolean {
    const patience = this.negotiation.theirs ? PATIENCE_HEARD : PATIENCE_UNHEARD;
    return isNegotiating(this.state) && this.timer.timeouts < patience;
  }

  nextIdentifier(): number {
    this.identifier = (this.identifier + 1) & 0xff;
    return this.identifier;
  }

  tick(now: number): void {
    if (now >= this.timer.deadline) this.signal(this.timer.expire(), now);
  }

  /** False if the packet is malformed. */
  receive(packet: ControlPacket, now: number): boolean {
    const { code, identifier, data } = packet;
    if (code >= CONFIGURE_REQUEST && code <= CONFIGURE_REJECT) {
      const options = readOptions(data);
      if (!options) return false;
      if (code === CONFIGURE_REQUEST) this.receiveRequest(packet, options, now);
      else this.receiveReply(packet, options, now);
    } else if (code === TERMINATE_REQUEST) {
      this.signal("RTR", now, { code: TERMINATE_ACK, identifier, data: NO_DATA });
    } else if (code === TERMINATE_ACK) {
      this.signal("RTA", now);
    } else if (code === CODE_REJECT) {
      const rejected = data[0];
      if (rejected === undefined) return false;
      this.signal(rejected >= CONFIGURE_REQUEST && rejected <= CODE_REJECT ? "RXJ-" : "RXJ+", now);
    } else {
      const quoted = writePacket(packet).subarray(0, MAX_QUOTED_BYTES);
      this.signal("RUC", now, { code: CODE_REJECT, identifier: this.nextIdentifier(), data: quoted });
    }
    return true;
  }

  /** `reply` is what the event is answered with, if the table calls for an answer. */
  signal(event: Event, now: number, reply?: ControlPacket): void {
    const transition = TRANSITIONS[this.state][event];
    if (!transition) return;
    this.state = transition.at(-1) as State;
    if (!isNegotiating(this.state) && !isTerminating(this.state)) this.timer.stop();
    if (event === "Down" || event === "RTR") this.negotiation.forgetPeer();
    if ((event === "Up" || event === "Open") && transition.includes("scr")) this.negotiation.restart();
    for (const action of transition.slice(0, -1) as Action[]) this.perform(action, event, now, reply);
  }

  private receiveRequest(packet: ControlPacket, options: readonly Option[], now: number): void {
    const { state, negotiation } = this;
    if (state === "Stopped") negotiation.restart();
    else if (state !== "Opened" && !isNegotiating(state))
      return this.signal("RCR-", now, { code: TERMINATE_ACK, identifier: packet.identifier, data: NO_DATA });

    const answer = negotiation.answer(packet, options, now);
    if (!answer) return;
    if (answer.repeated && state === "Opened" && this.repeatedAcks++ < MAX_REPEATED_ACKS)
      return this.send(answer.reply, now);
    this.signal(answer.reply.code === CONFIGURE_ACK ? "RCR+" : "RCR-", now, answer.reply);
  }

  private receiveReply(packet: ControlPacket, options: readonly Option[], now: number): void {
    if (this.state === "Ack-Rcvd" || this.state === "Opened") return;
    const isAck = packet.code === CONFIGURE_ACK;
    if (isAck ? this.negotiation.isAcknowledgedBy(packet) : this.negotiation.concede(packet, options))
      this.signal(isAck ? "RCA" : "RCN", now, { code: TERMINATE_ACK, identifier: packet.identifier, data: NO_DATA });
  }

  private perform(action: Action, event: Event, now: number, reply?: ControlPacket): void {
    switch (action) {
      case "tlu":
        this.repeatedAcks = 0;
        return this.io.layerUp?.(now);
      case "tld":
        this.timer.setCounter(MAX_CONFIGURE);
        return this.io.layerDown?.(now);
      case "tls":
        // The lower layer comes up by itself.
        return;
      case "tlf":
        return this.io.layerFinished?.(event, now);
      case "irc":
        // An Ack alone is no progress: were it to refill the counter, a peer that never asks would keep us for ever.
        if (event !== "RCA") this.timer.setCounter(isTerminating(this.state) ? MAX_TERMINATE : MAX_CONFIGURE);
        return;
      case "zrc":
        this.timer.setCounter(0);
        return this.timer.start(now);
      case "scr":
        this.timer.start(now);
        return this.send(this.negotiation.request(event === "TO+"), now);
      case "str":
        this.timer.start(now);
        return this.send({ code: TERMINATE_REQUEST, identifier: this.nextIdentifier(), data: NO_DATA }, now);
      case "sca":
      case "scn":
      case "sta":
      case "scj":
      case "ser":
        if (reply) this.send(reply, now);
    }
  }

  private send(packet: ControlPacket, now: number): void {
    this.io.transmit(writePacket(packet), now);
  }
}
