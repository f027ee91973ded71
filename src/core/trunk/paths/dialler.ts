import type { L2tpEndpoint } from "../../l2tp/endpoint.js";
import { sameAddress } from "../../l2tp/peer-locator.js";
import type { PeerAddress } from "../../l2tp/types.js";
import { addressOf, type PathAddress, replyAddress } from "./path-address.js";
import type { PathList } from "./path-list.js";

/** Time for an SCCRQ and a repeat of it. After an outage has lasted, each path gets longer, and the peer fewer calls. */
const EAGER_TURN_MS = 1500;
const TURN_MS = 6000;
const EAGER_MS = 30_000;
const REDIAL_MS = 500;

/** Dials the listed paths in turn, and gives L2TP, which knows only the peer's address, our side of each. */
export class Dialler {
  /** When the next path has its turn, if there is no connection by then. */
  deadline = Infinity;
  private dialling: PathAddress | null = null;
  private turn = 0;
  private since = 0;

  constructor(
    private readonly list: PathList,
    private readonly l2tp: L2tpEndpoint,
  ) {}

  /** The list has changed. The first path that can be dialled is next. */
  restart(now: number): void {
    this.turn = 0;
    this.since = now;
    this.dial(now);
  }

  /** A connection has ended, and L2TP redials by itself. The first path is next again, if that is not the one. */
  resume(now: number): void {
    const wasFirst = this.turn === 0;
    this.turn = wasFirst ? 0 : -1;
    this.since = now;
    if (this.deadline < Infinity) this.deadline = now + (wasFirst ? EAGER_TURN_MS : REDIAL_MS);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    this.turn++;
    this.dial(now);
  }

  /** Where a control message for that address is to go. */
  destination(to: PathAddress): PathAddress {
    const { dialling } = this;
    return dialling !== null && to.localAddress === undefined && sameAddress(to, dialling) ? dialling : to;
  }

  /** A control message's source, as L2TP is to keep it. With one path, our side of it is the host's business. */
  source(from: PathAddress, isRequest: boolean): PeerAddress {
    const { dialling, list } = this;
    if (list.further.length === 0) return { host: from.host, port: from.port };
    if (!isRequest && dialling?.host === from.host) return { ...dialling, port: from.port };
    return replyAddress(from, list.match(from));
  }

  private dial(now: number): void {
    const resolved = this.list.all.filter(({ host }) => host !== null);
    const clear = resolved.filter(({ obstacle }) => obstacle === undefined);
    const choices = clear.length > 0 ? clear : resolved;
    const rotates = choices.length > 1;
    this.deadline = rotates ? now + (now - this.since < EAGER_MS ? EAGER_TURN_MS : TURN_MS) : Infinity;
    if (choices.length === 0) return;
    const address = addressOf(choices[this.turn % choices.length]!)!;
    this.dialling = this.list.further.length > 0 ? address : null;
    this.l2tp.dial({ host: address.host, port: address.port }, now);
  }
}
