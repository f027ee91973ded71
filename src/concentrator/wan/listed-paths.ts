import type { TcrtpTunnelConfig } from "../../config/schema/config-schema.js";
import type { PathConfig } from "../../config/schema/paths-schema.js";
import type { ListedPath, PathAddress } from "../../core/trunk/paths/path-address.js";
import type { PathStatus } from "../../core/trunk/paths/path-status.js";
import { hostAddresses } from "../../host/interfaces.js";
import type { LimitedLog } from "../loop/limited-log.js";
import { canonicalAddress, PeerResolver } from "./peer-resolver.js";
import { familiesOf, type WanPort } from "./wan-port.js";

/** How often the host is looked at, while a path lacks something or has frames refused. */
const LOOK_MS = 500;
/** Longer than the pause between the probes of an idle path. */
const REFUSAL_FRESH_MS = 5000;

export interface ListedPathsIo {
  readonly log: LimitedLog;
  changed(own: ListedPath | null, further: ListedPath[]): void;
}

interface Entry {
  readonly key: string;
  readonly config: PathConfig;
  readonly port: number;
  host: string | null;
  readonly resolver: PeerResolver | undefined;
  resolving: boolean;
  unresolved: string | undefined;
  refusal: { code: string; at: number } | undefined;
}

/** Gives a trunk the paths in its settings: with their peers' names resolved, and with what the host lacks for each. */
export class ListedPaths {
  private own: Entry | undefined = undefined;
  private further: Entry[] = [];
  private wan: WanPort | undefined = undefined;
  private told = "";
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly io: ListedPathsIo) {}

  /** Why a tunnel with one path has no address to dial. */
  get unresolved(): string | undefined {
    return this.further.length === 0 ? this.own?.unresolved : undefined;
  }

  get hasNames(): boolean {
    return this.all.some(({ resolver }) => resolver !== undefined);
  }

  private get all(): Entry[] {
    return this.own ? [this.own, ...this.further] : this.further;
  }

  /** A path that stays as it was keeps its address. */
  set({ peer, localAddress, paths = [], transport, port }: TcrtpTunnelConfig, wan: WanPort): void {
    const old = this.all;
    const entryFor = (config: PathConfig): Entry => {
      const peerPort = transport === "udp" ? (config.port ?? port) : 0;
      const key = JSON.stringify([config.peer, peerPort, config.localAddress, config.device]);
      return old.find((entry) => entry.key === key) ?? this.newEntry(key, config, peerPort);
    };
    this.wan = wan;
    this.own = peer === undefined ? undefined : entryFor({ peer, localAddress });
    this.further = paths.map(entryFor);
    for (const entry of old) if (!this.all.includes(entry)) entry.resolver?.stop();
    this.tell();
  }

  /** Names are resolved again and again while their paths are down, and left alone while they work. */
  follow(statuses: readonly PathStatus[], tunnelIsUp: boolean): void {
    for (const entry of this.all) {
      const status = statuses.find((each) => describes(each, entry));
      const resolves = !tunnelIsUp || (this.further.length > 0 && status?.state === "down");
      if (resolves === entry.resolving) continue;
      entry.resolving = resolves;
      if (resolves) entry.resolver?.start();
      else entry.resolver?.stop();
      entry.unresolved = undefined;
    }
  }

  /** The kernel has refused a frame, which may be the first sign that an address or a device has gone. */
  refused(code: string, to: PathAddress): void {
    for (const entry of this.all) {
      const local = localAddressOf(entry);
      if (entry.host !== to.host || entry.config.device !== to.device || (local && local !== to.localAddress)) continue;
      entry.refusal = { code, at: performance.now() };
    }
    this.lookSoon();
  }

  /** The host knows better than the trunk why nothing reaches the peer. */
  explain(status: PathStatus, now: number): PathStatus {
    const entry = this.all.find((each) => describes(status, each));
    const refusal = status.state === "down" ? entry?.refusal : undefined;
    if (refusal === undefined || now - refusal.at > REFUSAL_FRESH_MS) return status;
    return { ...status, reason: `${status.reason}; this host refuses to send on it (${refusal.code})` };
  }

  stop(): void {
    for (const { resolver } of this.all) resolver?.stop();
    clearTimeout(this.timer);
    this.own = this.timer = this.wan = undefined;
    this.further = [];
    this.told = "";
  }

  private newEntry(key: string, config: PathConfig, port: number): Entry {
    const { peer } = config;
    const host = canonicalAddress(peer) ?? null;
    const families = familiesOf(config);
    const io = {
      found: (address: string) => {
        entry.host = address;
        entry.unresolved = undefined;
        this.tell();
      },
      failed: (code: string) => {
        entry.unresolved = `${peer} could not be resolved (${code})`;
        this.io.log.writeIfNew("warn", "the peer's name could not be resolved", { peer, code });
        this.tell();
      },
    };
    const resolver = host === null ? new PeerResolver(peer, families.length === 1 ? families[0]! : 0, io) : undefined;
    const entry: Entry = {
      key,
      config,
      port,
      host,
      resolver,
      resolving: true,
      unresolved: undefined,
      refusal: undefined,
    };
    resolver?.start();
    return entry;
  }

  private tell(): void {
    // With one path, the tunnel as a whole waits for its address.
    const held = this.further.length > 0 ? hostAddresses() : undefined;
    const listed = (entry: Entry): ListedPath => ({
      peer: entry.config.peer,
      host: entry.host,
      port: entry.port,
      localAddress: localAddressOf(entry) ?? null,
      device: entry.config.device,
      obstacle: held && this.obstacleOf(entry, held),
    });
    const [own, further] = [this.own ? listed(this.own) : null, this.further.map(listed)];
    if ([own, ...further].some((path) => path?.host && path.obstacle)) this.lookSoon();
    const telling = JSON.stringify([own, further]);
    if (telling === this.told) return;
    this.told = telling;
    this.io.changed(own, further);
  }

  private obstacleOf(entry: Entry, held: Set<string>): string | undefined {
    const { host, config, unresolved } = entry;
    const local = localAddressOf(entry);
    if (host === null) return unresolved ?? `resolving ${config.peer}`;
    const lacking = this.wan!.obstacleTo(host, local, config.device);
    return local === undefined || held.has(local) ? lacking : `this host does not hold ${local}, or its device is down`;
  }

  private lookSoon(): void {
    const { wan } = this;
    if (wan === undefined || this.further.length === 0) return;
    this.timer ??= setTimeout(() => {
      void wan.refresh().then(() => {
        this.timer = undefined;
        if (this.wan !== undefined) this.tell();
      });
    }, LOOK_MS);
  }
}

function localAddressOf({ config }: Entry): string | undefined {
  return canonicalAddress(config.localAddress ?? "");
}

function describes({ peer, device, localAddress, learned }: PathStatus, entry: Entry): boolean {
  const { config } = entry;
  const sameSource = (localAddressOf(entry) ?? localAddress) === localAddress;
  return !learned && peer === config.peer && device === (config.device ?? null) && sameSource;
}
