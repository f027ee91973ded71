import type { Socket } from "node:dgram";
import { UnstampedInbox } from "../../host/backlog/unstamped-inbox.js";
import type { LanIo } from "../lan/lan-side.js";
import { Claim } from "./claim.js";
import { type Endpoint, Envelope, PACKET } from "./envelope.js";
import type { RelayTerms } from "./relay-terms.js";
import { closeSocket } from "./sockets.js";

/** More than this behind a full socket is too late to be played. */
const MAX_QUEUED_BYTES = 64 * 1024;

/** One relayed port: its socket, and whoever is speaking on it. */
export class RelayPort {
  private speaker: { readonly claim: Claim; envelope: Envelope } | undefined;
  private readonly inbox = new UnstampedInbox<Endpoint>((payload, sender, waitedMs) =>
    this.receive(payload, sender, waitedMs),
  );

  constructor(
    private readonly port: number,
    private readonly socket: Socket,
    private terms: RelayTerms,
    private readonly io: LanIo,
    private readonly clock: () => number,
  ) {
    socket.on("message", this.inbox.receive);
    socket.on("error", (error) => io.warn("a relay port failed to receive", { port, error: error.message }));
  }

  get boundPort(): number {
    return this.socket.address().port;
  }

  /** A call in progress keeps the port, unless the new terms shut its sender out. */
  adopt(terms: RelayTerms): void {
    this.terms = terms;
    if (!this.speaker) return;
    const { caller } = this.speaker.claim;
    if (terms.admits(caller.address)) this.speaker.envelope = this.envelopeFor(caller);
    else this.speaker = undefined;
  }

  /** Sends on a payload from the far end, which is the port's to keep. */
  deliver(payload: Buffer): void {
    const { terms, speaker } = this;
    if (terms.gateway !== undefined) return this.send(payload, terms.gatewayPort(this.port), terms.gateway);
    if (!speaker?.claim.takesReply(payload, this.clock(), terms.idleMs)) return this.io.drop("relay_no_caller");
    this.send(payload, speaker.claim.caller.port, speaker.claim.caller.address);
  }

  close(): Promise<void> {
    this.inbox.close();
    return closeSocket(this.socket);
  }

  private receive(payload: Buffer, sender: Endpoint, waitedMs: number): void {
    const now = this.clock();
    const caller = this.speaker?.claim.caller;
    if (caller?.port !== sender.port || caller.address !== sender.address) {
      const refusal = this.refusalOf(sender, payload, now);
      if (refusal) return this.io.drop(refusal);
      this.speaker = { claim: new Claim(sender), envelope: this.envelopeFor(sender) };
    }
    const { claim, envelope } = this.speaker!;
    claim.heard(payload, now);
    this.io.send(PACKET, 0, envelope.wrap(payload), waitedMs);
  }

  private refusalOf(sender: Endpoint, payload: Buffer, now: number): "source_not_allowed" | "relay_port_busy" | null {
    const { terms, speaker } = this;
    // RFC 768 allows source port 0, but nothing can be sent back to it.
    if (sender.port === 0 || !terms.admits(sender.address)) return "source_not_allowed";
    if (terms.gateway !== undefined || !speaker) return null;
    return speaker.claim.yieldsTo(sender, payload, now, terms.idleMs) ? null : "relay_port_busy";
  }

  /** The destination port names the relayed port in both directions, whatever the socket is bound to. */
  private envelopeFor(sender: Endpoint): Envelope {
    return new Envelope(sender, { address: this.terms.address, port: this.port }, this.terms.dscp);
  }

  private send(payload: Buffer, port: number, address: string): void {
    if (this.socket.getSendQueueSize() > MAX_QUEUED_BYTES) return this.io.drop("overload");
    this.socket.send(payload, port, address, this.sent);
  }

  private readonly sent = (error: Error | null): void => {
    if (!error) return;
    this.io.drop("delivery_failed");
    this.io.warn("the relay could not send a packet on", { port: this.port, error: error.message });
  };
}
