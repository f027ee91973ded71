import { randomBytes } from "node:crypto";
import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { Refusal } from "../api/refusal.js";
import type { LoopControl } from "../loop/loop-control.js";
import type { Remote } from "../loop/rpc.js";
import { RateMeter } from "../rates/rate-meter.js";

export type Source = "file" | "api";

export interface Entry {
  readonly config: TunnelConfig;
  readonly source: Source;
  /** Random, because a hash of the settings would let a reader test guesses at the secret. */
  readonly etag: string;
  readonly meter: RateMeter;
  /** Why the packet loop does not have this tunnel, if it does not. */
  readonly fault?: string | undefined;
}

/** Every tunnel that there is, kept in step with the packet loop. */
export class Roster {
  /** Awaited before a tunnel goes, for a last look at its counters. */
  beforeRemoval: (entry: Entry) => Promise<unknown> = () => Promise.resolve();
  /** Rises with each change. */
  revision = 0;
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly loop: Remote<LoopControl>) {}

  get size(): number {
    return this.entries.size;
  }

  find(name: string): Entry | undefined {
    return this.entries.get(name);
  }

  get(name: string): Entry {
    const entry = this.entries.get(name);
    if (!entry) throw new Refusal(404, "there is no tunnel of that name");
    return entry;
  }

  /** In order of name. */
  list(source?: Source): Entry[] {
    const entries = [...this.entries.values()].filter((entry) => !source || entry.source === source);
    return entries.sort((a, b) => (a.config.name < b.config.name ? -1 : 1));
  }

  /** Adds or changes a tunnel. On failure nothing has changed. */
  async put(config: TunnelConfig, source: Source): Promise<Entry> {
    await this.loop.apply(config);
    return this.record(config, source);
  }

  /** Lists a tunnel that could not start, so that it can still be seen, changed and deleted. */
  putFaulty(config: TunnelConfig, fault: string): void {
    this.record(config, "api", fault);
  }

  async remove(name: string): Promise<void> {
    const entry = this.get(name);
    if (entry.fault === undefined) await this.beforeRemoval(entry);
    // Even one that never started may have its guard there.
    await this.loop.remove(name);
    this.entries.delete(name);
    this.revision++;
  }

  /** Undoes a change to one tunnel, given its entry from before. */
  async restore(name: string, before: Entry | undefined): Promise<void> {
    if (before && before.fault === undefined) await this.loop.apply(before.config);
    else await this.remove(name);
    if (before) this.entries.set(name, before);
    this.revision++;
  }

  private record(config: TunnelConfig, source: Source, fault?: string): Entry {
    const meter = this.entries.get(config.name)?.meter ?? new RateMeter();
    const entry = { config, source, etag: `"${randomBytes(8).toString("hex")}"`, meter, fault };
    this.entries.set(config.name, entry);
    this.revision++;
    return entry;
  }
}
