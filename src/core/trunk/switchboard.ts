import { sessionIdOf } from "../l2tp/data/data-header.js";
import { type ControlMessage, isL2tpv2Control, MessageType, parseControlMessage } from "../l2tp/messages/message.js";
import type { PeerAddress, Transport } from "../l2tp/types.js";
import { ViewCache } from "../packet/bytes.js";
import { type DropCounters, type DropReason, newDropCounters } from "../packet/drops.js";
import type { RandomBytes } from "../packet/random.js";
import { IdRegistry } from "./ids.js";
import type { TrunkIo } from "./io.js";
import { isUnauthenticated, type TrunkOptions } from "./settings.js";
import { Trunk } from "./trunk.js";

/** Digests that may be computed for callers who are not known yet. Each takes some microseconds of the packet loop. */
const DIGESTS_PER_MS = 10;
const DIGEST_BURST = 4000;

/** Tries secrets on a request, within a budget. */
class SecretSearch {
  private left = DIGEST_BURST;
  private refilledAt = -Infinity;
  private lastFound: Trunk | undefined = undefined;

  /** It may run into debt, so that a hub of any size can still try every secret. */
  find(trunks: Trunk[], request: ControlMessage, now: number): Trunk | "rate_limited" | undefined {
    if (trunks.length === 0) return undefined;
    this.left = Math.min(DIGEST_BURST, this.left + Math.max(0, now - this.refilledAt) * DIGESTS_PER_MS);
    this.refilledAt = now;
    if (this.left <= 0) return "rate_limited";
    const signed = (trunk: Trunk): boolean => {
      this.left--;
      return trunk.authenticates(request);
    };
    // A caller is most likely not connected yet, and where one process has many tunnels, the next in line.
    const next = trunks.indexOf(this.lastFound!) + 1;
    const inTurn = [...trunks.slice(next), ...trunks.slice(0, next)];
    const found =
      inTurn.find((trunk) => trunk.peer === null && signed(trunk)) ??
      inTurn.find((trunk) => trunk.peer !== null && signed(trunk));
    this.lastFound = found ?? this.lastFound;
    return found;
  }
}

/** Finds the trunk for each datagram, where several share a socket. */
export class Switchboard {
  /** Drops that belong to no trunk. */
  readonly drops: DropCounters = newDropCounters();
  private readonly trunks = new Map<string, Trunk>();
  private readonly ids: IdRegistry<string>;
  private readonly views = new ViewCache();
  /** Separate, so that a flood from strangers does not keep out a caller whose address or name is expected. */
  private readonly forExpected = new SecretSearch();
  private readonly forStrangers = new SecretSearch();

  constructor(random: RandomBytes) {
    this.ids = new IdRegistry(random);
  }

  add(name: string, options: TrunkOptions, io: TrunkIo): Trunk {
    if (this.trunks.has(name)) throw new Error(`there is already a trunk named ${name}`);
    const trunk = new Trunk(options, {
      transmit: (frame) => io.transmit(frame),
      restored: io.restored,
      random: io.random,
      ids: this.ids.sourceFor(name),
      coderRoom: io.coderRoom,
      event: io.event?.bind(io),
      flowEnded: io.flowEnded?.bind(io),
      keyLog: io.keyLog?.bind(io),
    });
    this.trunks.set(name, trunk);
    return trunk;
  }

  remove(name: string): void {
    this.trunks.delete(name);
    this.ids.releaseAll(name);
  }

  /** Hands the datagram to its trunk, and returns that trunk. */
  receive(
    transport: Transport,
    bytes: Buffer,
    start: number,
    end: number,
    from: PeerAddress,
    now: number,
    waitedMs = 0,
  ): Trunk | undefined {
    const sessionId = sessionIdOf(transport, this.views.of(bytes), start, end);
    const found =
      sessionId > 0
        ? (this.withId(sessionId, transport, from) ?? "unknown_session")
        : this.addresseeOf(bytes.subarray(start, end), transport, from, now);
    if (typeof found === "string") return void this.drops[found]++;
    found.receive(bytes, start, end, from, now, waitedMs);
    return found;
  }

  private withId(id: number, transport: Transport, from: PeerAddress): Trunk | undefined {
    const name = this.ids.ownerOf(id);
    const trunk = name === undefined ? undefined : this.trunks.get(name);
    if (trunk?.settings.transport !== transport) return undefined;
    return isUnauthenticated(trunk.settings) && (trunk.peer ?? trunk.dialled)?.host !== from.host ? undefined : trunk;
  }

  private addresseeOf(datagram: Buffer, transport: Transport, from: PeerAddress, now: number): Trunk | DropReason {
    const message = parseControlMessage(transport, datagram);
    if (message === null) {
      return (isL2tpv2Control(transport, datagram) ? this.awaiting(from, transport) : undefined) ?? "malformed_frame";
    }
    if (message.connectionId !== 0) return this.withId(message.connectionId, transport, from) ?? "unknown_peer";
    if (message.type !== MessageType.SCCRQ) return "unknown_peer";

    // A request opens a tunnel only of its own kind. One of the other kind gets it just to say what is wrong.
    const signed = message.value("nonce") !== undefined;
    const unauthenticated = signed ? undefined : this.unauthenticatedTo(from, transport);
    const found = unauthenticated ?? this.withSecretOf(message, transport, from, now);
    if (signed && (found === "bad_digest" || found === "unknown_peer"))
      return this.unauthenticatedTo(from, transport) ?? found;
    return found;
  }

  /** The trunk whose status should tell of a caller that cannot be understood. */
  private awaiting({ host }: PeerAddress, transport: Transport): Trunk | undefined {
    const idle = this.open(transport).filter(({ peer }) => peer === null);
    const hubs = idle.filter(({ dialled, settings }) => dialled === null && !isUnauthenticated(settings));
    return idle.find(({ dialled }) => dialled?.host === host) ?? (hubs.length === 1 ? hubs[0] : undefined);
  }

  /** Where several lead to one host, its port may tell them apart, and else the one that is down gets the call. */
  private unauthenticatedTo({ host, port }: PeerAddress, transport: Transport): Trunk | undefined {
    const toHost = this.open(transport).filter(
      ({ dialled, settings: { l2tp } }) => dialled?.host === host && l2tp.digest === "none" && !l2tp.static,
    );
    const toPort = toHost.filter(({ dialled }) => dialled?.port === port);
    const candidates = toPort.length > 0 ? toPort : toHost;
    return candidates.find(({ peer }) => peer === null) ?? candidates[0];
  }

  private open(transport: Transport): Trunk[] {
    return [...this.trunks.values()].filter(({ settings, closed }) => settings.transport === transport && !closed);
  }

  private withSecretOf(
    message: ControlMessage,
    transport: Transport,
    from: PeerAddress,
    now: number,
  ): Trunk | DropReason {
    const { hostName } = message;
    const named: Trunk[] = [];
    const dialling: Trunk[] = [];
    const waiting: Trunk[] = [];
    for (const [name, trunk] of this.trunks) {
      if (trunk.settings.transport !== transport || trunk.closed || isUnauthenticated(trunk.settings)) continue;
      const { dialled } = trunk;
      const byAddress = dialled?.host === from.host;
      if (name === hostName && (dialled === null || byAddress)) named.push(trunk);
      else if (byAddress && dialled.port === from.port) dialling.push(trunk);
      else if (byAddress || dialled === null || name === hostName) waiting.push(trunk);
    }
    const expected = this.forExpected.find(named, message, now) ?? this.forExpected.find(dialling, message, now);
    if (expected !== undefined) return expected;
    const found = this.forStrangers.find(waiting, message, now);
    if (found === "rate_limited") return found;
    if (found !== undefined) return unambiguous(found, waiting, message) ?? "unknown_peer";
    // The likeliest trunk counts the wrong secret, so that its status can name it.
    const likeliest = named[0] ?? dialling[0] ?? (waiting.length === 1 ? waiting[0] : undefined);
    return likeliest ?? (waiting.length > 0 ? "bad_digest" : "unknown_peer");
  }
}

/** Where several tunnels have the caller's secret, only its name can tell them apart: a guess could cross two sites. */
function unambiguous(found: Trunk, waiting: Trunk[], request: ControlMessage): Trunk | undefined {
  const secrets = [found.settings.secret, found.settings.secondSecret ?? found.settings.secret];
  const sharing = waiting.filter(({ settings }) =>
    secrets.some((secret) => secret === settings.secret || secret === settings.secondSecret),
  );
  if (sharing.length === 1) return found;
  const { hostName } = request;
  return sharing.find((trunk) => trunk.peerName === hostName && trunk.authenticates(request));
}
