import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { formatFinding } from "../../config/config-error.js";
import { RouteClaims } from "../../config/file/route-claims.js";
import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { MAX_TUNNELS } from "../../config/schema/limits.js";
import { HostError } from "../../host/host-error.js";
import { Refusal } from "../api/refusal.js";
import type { LoopControl } from "../loop/loop-control.js";
import type { Remote } from "../loop/rpc.js";
import { blame, type ReloadSummary, reloadTunnels } from "./reload-tunnels.js";
import type { Entry, Roster } from "./roster.js";
import type { TunnelStore } from "./store.js";

/** Makes every change to the tunnels, one at a time, so that each is checked against the result of the last. */
export class TunnelManager {
  private lastChange: Promise<unknown> = Promise.resolve();
  private claims = new RouteClaims();
  private closed = false;

  constructor(
    private readonly roster: Roster,
    private readonly store: TunnelStore,
    private readonly loop: Remote<LoopControl>,
    private readonly log: Logger,
  ) {}

  /** A tunnel from the file that cannot start is an error. A stored one is not: only the API can mend it. */
  async start(fromFile: readonly TunnelConfig[]): Promise<void> {
    this.claims = RouteClaims.of(fromFile);
    const stored = this.admitStored(new Set(fromFile.map(({ name }) => name)));
    for (const problem of this.store.problems) this.log.error({ problem }, "the store has a problem");
    await Promise.all(fromFile.map((each) => this.roster.put(each, "file").catch((error) => blame(each, error))));
    await Promise.all(stored.map((tunnel) => this.startStored(tunnel)));
    // The loop has others only if an earlier admin thread died in the middle of a change.
    for (const name of await this.loop.tunnelNames()) if (!this.roster.find(name)) await this.loop.remove(name);
    const unstarted = this.roster.list("api").filter(({ fault }) => fault !== undefined);
    await this.loop.removeLeftovers(unstarted.map(({ config }) => config));
  }

  reload(fromFile: TunnelConfig[]): Promise<ReloadSummary> {
    return this.inTurn(async () => {
      const summary = await reloadTunnels(this.roster, fromFile, this.log);
      this.claims = RouteClaims.of(this.roster.list().map(({ config }) => config));
      return summary;
    });
  }

  /** Tries again the stored tunnels that could not start, as when their address has come up since. */
  retryFaulty(): Promise<void> {
    return this.inTurn(async () => {
      for (const { config, fault } of this.roster.list("api")) if (fault !== undefined) await this.startStored(config);
    });
  }

  create(tunnel: TunnelConfig): Promise<Entry> {
    return this.inTurn(() => {
      if (this.roster.find(tunnel.name))
        throw Refusal.of(409, [{ path: ["name"], message: `${tunnel.name} is already the name of a tunnel` }]);
      if (this.roster.size >= MAX_TUNNELS) throw new Refusal(409, `the limit of ${MAX_TUNNELS} tunnels is reached`);
      return this.save(tunnel, undefined);
    });
  }

  /** `revise` gives the new settings from those that the tunnel has when its turn comes. */
  update(name: string, ifMatch: string | undefined, revise: (old: TunnelConfig) => TunnelConfig): Promise<Entry> {
    return this.inTurn(async () => {
      const entry = this.editable(name, ifMatch);
      const tunnel = revise(entry.config);
      return isDeepStrictEqual(tunnel, entry.config) && entry.fault === undefined ? entry : this.save(tunnel, entry);
    });
  }

  delete(name: string, ifMatch: string | undefined): Promise<void> {
    return this.inTurn(async () => {
      const { config } = this.editable(name, ifMatch);
      await this.store.delete(name);
      try {
        await this.roster.remove(name);
      } catch (error) {
        await (await this.store.draft(config)).commit();
        throw error;
      }
      this.claims.delete(config);
    });
  }

  restart(name: string): Promise<void> {
    return this.operate(name, () => this.loop.restart(name));
  }

  setDrained(name: string, drained: boolean): Promise<void> {
    return this.operate(name, () => this.loop.setDrained(name, drained));
  }

  /** Lets the change that is under way finish, and refuses the rest. */
  async close(): Promise<void> {
    this.closed = true;
    await this.lastChange;
  }

  private inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    const done = this.lastChange.then(() => {
      if (this.closed) throw new Refusal(503, "the concentrator is stopping");
      return change();
    });
    this.lastChange = done.catch(() => {});
    return done;
  }

  private operate(name: string, operation: () => Promise<void>): Promise<void> {
    return this.inTurn(async () => {
      const { config, fault } = this.roster.get(name);
      if (fault !== undefined) await this.roster.put(config, "api");
      await operation();
      this.roster.revision++;
    });
  }

  private editable(name: string, ifMatch: string | undefined): Entry {
    const entry = this.roster.get(name);
    if (entry.source === "file")
      throw new Refusal(409, `${name} is read-only: it comes from the configuration file. Edit that, and send SIGHUP`);
    const tags = ifMatch?.split(",").map((tag) => tag.trim());
    if (tags && !tags.some((tag) => tag === "*" || tag === entry.etag || `"${tag}"` === entry.etag))
      throw new Refusal(412, `${name} has changed since it was read. Read it again, and repeat the change`);
    return entry;
  }

  /** The draft comes first, so that a full disk is found before any call is touched. */
  private async save(tunnel: TunnelConfig, before: Entry | undefined): Promise<Entry> {
    const conflict = this.claims.conflictOf(tunnel);
    if (conflict) throw Refusal.of(409, [conflict]);
    const draft = await this.store.draft(tunnel);
    const entry = await this.roster.put(tunnel, "api").catch(async (error: unknown) => {
      await draft.discard();
      throw error;
    });
    await draft.commit().catch(async (error: unknown) => {
      await this.roster.restore(tunnel.name, before);
      throw error;
    });
    if (before) this.claims.delete(before.config);
    this.claims.add(tunnel);
    return entry;
  }

  /** The stored tunnels that clash with nothing. The file has the last word. */
  private admitStored(namesInFile: ReadonlySet<string>): TunnelConfig[] {
    const admitted: TunnelConfig[] = [];
    for (const tunnel of this.store.load()) {
      const conflict = this.claims.conflictOf(tunnel);
      let clash = conflict && formatFinding(conflict);
      if (namesInFile.has(tunnel.name)) clash = "the configuration file has a tunnel of the same name";
      if (namesInFile.size + admitted.length >= MAX_TUNNELS) clash = `is past the limit of ${MAX_TUNNELS} tunnels`;
      if (clash) {
        this.store.setAside(tunnel.name, `${this.store.pathOf(tunnel.name)}: ${clash}`);
        continue;
      }
      this.claims.add(tunnel);
      admitted.push(tunnel);
    }
    return admitted;
  }

  private async startStored(tunnel: TunnelConfig): Promise<void> {
    try {
      await this.roster.put(tunnel, "api");
    } catch (error) {
      if (!(error instanceof HostError)) throw error;
      if (this.roster.find(tunnel.name)?.fault === error.message) return;
      this.roster.putFaulty(tunnel, error.message);
      this.log.error({ tunnel: tunnel.name, problem: error.message }, "a stored tunnel cannot start");
    }
  }
}
