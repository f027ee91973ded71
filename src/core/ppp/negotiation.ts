import {
  CONFIGURE_ACK,
  CONFIGURE_NAK,
  CONFIGURE_REJECT,
  CONFIGURE_REQUEST,
  type ControlPacket,
  NO_DATA,
  type Option,
  writeOptions,
} from "./packet.js";

/** RFC 1661 §4.6. */
const MAX_FAILURE = 5;
/** Past this many, refusals are ignored, so that a peer that never agrees lets the restart counter run out (§4.5). */
const MAX_REFUSALS = 3 * MAX_FAILURE;
/** How long a copy of a request may wander in the WAN, and how many requests are remembered for that long. */
const STRAGGLER_MS = 5000;
const REMEMBERED_REQUESTS = 8;

/** A Buffer is the value to suggest in a Configure-Nak. */
export type Verdict = "ack" | "reject" | Buffer;

/** How one type of option is negotiated, in both directions. */
export interface OptionRule {
  readonly type: number;
  /** The option is not given up after Max-Failure, so the negotiation fails instead. */
  readonly essential?: true;
  /** What we ask for first. Null asks for nothing. */
  offer(): Buffer | null;
  judge(theirs: Buffer, ours: Buffer | null): Verdict;
  /** What we ask for once the peer has suggested another value. */
  afterNak(suggested: Buffer, ours: Buffer): Buffer | null;
  /** What we ask for once the peer has rejected ours: nothing, unless the rule says otherwise. */
  afterReject?(ours: Buffer, peerRequest: readonly Option[] | null): Buffer | null;
}

export interface Answer {
  readonly reply: ControlPacket;
  /** The request is a copy of the last one. */
  readonly repeated: boolean;
}

interface Answered {
  readonly request: Buffer;
  readonly reply: ControlPacket;
  readonly at: number;
}

/** The contents of the Configure packets of one control protocol (RFC 1661 §5.1 to §5.4). */
export class Negotiation {
  /** What we ask for. Once the protocol is open, this is what the peer has acknowledged. */
  ours: readonly Option[] = [];
  /** The peer's last request, if any. Once the protocol is open, this is what we have acknowledged. */
  theirs: readonly Option[] | null = null;

  private sent: ControlPacket | null = null;
  private answered: Answered[] = [];
  private naksSent = 0;
  private refusalsReceived = 0;

  constructor(
    private readonly rules: readonly OptionRule[],
    private readonly nextIdentifier: () => number,
  ) {}

  /** Starts again from our first offer. */
  restart(): void {
    this.ours = this.rules.flatMap((rule) => optionOf(rule.type, rule.offer()));
    this.sent = null;
    this.naksSent = 0;
    this.refusalsReceived = 0;
  }

  forgetPeer(): void {
    this.theirs = null;
    this.answered = [];
  }

  /** A retransmission keeps its identifier, so that a slow answer to any copy counts. */
  request(retransmission: boolean): ControlPacket {
    if (!retransmission || !this.sent)
      this.sent = { code: CONFIGURE_REQUEST, identifier: this.nextIdentifier(), data: writeOptions(this.ours) };
    return this.sent;
  }

  /** Null for a late copy of a request that the peer has since replaced. */
  answer({ identifier, data }: ControlPacket, options: readonly Option[], now: number): Answer | null {
    const copy = this.answered.findLast((old) => old.reply.identifier === identifier && old.request.equals(data));
    if (copy && copy === this.answered.at(-1)) return { reply: copy.reply, repeated: true };
    if (copy && now - copy.at < STRAGGLER_MS) return null;

    const [code, listed] = this.judge(options);
    const reply = { code, identifier, data: writeOptions(listed) };
    if (code === CONFIGURE_ACK) this.naksSent = 0;
    if (code === CONFIGURE_NAK) this.naksSent++;
    this.theirs = options;
    this.answered = [...this.answered.slice(1 - REMEMBERED_REQUESTS), { request: Buffer.from(data), reply, at: now }];
    return { reply, repeated: false };
  }

  isAcknowledgedBy({ identifier, data }: ControlPacket): boolean {
    return this.sent?.identifier === identifier && this.sent.data.equals(data);
  }

  /** Takes a Configure-Nak or Configure-Reject into our next request. False if it does not answer the last one. */
  concede({ code, identifier }: ControlPacket, refused: readonly Option[]): boolean {
    if (this.sent?.identifier !== identifier || this.refusalsReceived >= MAX_REFUSALS) return false;
    const wasSent = ({ type, data }: Option): boolean =>
      this.ours.some((option) => option.type === type && option.data.equals(data));
    if (code === CONFIGURE_REJECT && !refused.every(wasSent)) return false;

    const converging = ++this.refusalsReceived <= MAX_FAILURE;
    this.ours = this.ours.flatMap((option) => {
      const refusal = refused.find(({ type }) => type === option.type);
      if (!refusal) return [option];
      const rule = this.ruleFor(option.type);
      if (!rule || !(converging || rule.essential)) return [];
      return optionOf(
        option.type,
        code === CONFIGURE_NAK
          ? rule.afterNak(refusal.data, option.data)
          : rule.afterReject?.(option.data, this.theirs),
      );
    });
    return true;
  }

  private judge(options: readonly Option[]): [code: number, listed: readonly Option[]] {
    const rejected: Option[] = [];
    const suggested: Option[] = [];
    const seen = new Set<number>();
    for (const option of options) {
      const { type } = option;
      const ours = this.ours.find((own) => own.type === type)?.data ?? null;
      const rule = this.ruleFor(type);
      const verdict = seen.has(type) ? "reject" : (rule?.judge(option.data, ours) ?? "reject");
      if (verdict !== "reject") seen.add(type);
      if (verdict === "ack") continue;
      if (verdict === "reject" || (this.naksSent >= MAX_FAILURE && !rule?.essential)) rejected.push(option);
      else suggested.push({ type, data: verdict });
    }
    if (rejected.length > 0) return [CONFIGURE_REJECT, rejected];
    return suggested.length > 0 ? [CONFIGURE_NAK, suggested] : [CONFIGURE_ACK, options];
  }

  private ruleFor(type: number): OptionRule | undefined {
    return this.rules.find((rule) => rule.type === type);
  }
}

function optionOf(type: number, data: Buffer | null | undefined): Option[] {
  return data ? [{ type, data }] : [];
}

/** An option without a value. We accept it, and ask for it if `offered`. */
export function flagRule(type: number, offered: boolean): OptionRule {
  return {
    type,
    offer: () => (offered ? NO_DATA : null),
    judge: (theirs) => (theirs.length === 0 ? "ack" : "reject"),
    afterNak: () => null,
  };
}
