import type { Family } from "../addon/native.js";
import { HostError, privilegeRemedy } from "../host-error.js";
import type { RoutingEntry } from "./entries.js";
import { type IpFailure, IpSession } from "./iproute.js";

const FAMILIES = [4, 6] as const;

const newSessions = (): Record<Family, IpSession> => ({ 4: new IpSession(4), 6: new IpSession(6) });

function addCommand({ object, words, source }: RoutingEntry): string {
  return object === "rule" ? `rule add ${words}` : `route replace ${words}${source ? ` src ${source}` : ""}`;
}

const deleteCommand = ({ object, words }: RoutingEntry): string => `${object} delete ${words}`;

/** What `ip` said of each entry that it did not add or delete, by key. */
export type Failures = Map<string, IpFailure>;

export const wasThereAlready = ({ message }: IpFailure): boolean => message.includes("File exists");

/** Knows which rules and routes their owners want, and tells the kernel. Several owners may want the same one. */
export class Routing {
  private sessions = newSessions();
  private readonly byOwner = new Map<object, readonly RoutingEntry[]>();
  private readonly wanted = new Map<string, { entry: RoutingEntry; owners: number }>();
  private readonly underWay = new Set<Promise<unknown>>();
  /** The keys that have changed since `settle`, of which a survey may have seen either state. */
  private readonly unsettled = new Set<string>();

  /** `ip` remembers a device's index for as long as it runs, so a new device needs new sessions. */
  forgetDevice(): void {
    this.close();
    this.sessions = newSessions();
  }

  /** Runs other commands of `ip`, in order with the changes to IPv4's routes. */
  run(commands: readonly string[]): Promise<IpFailure[]> {
    return this.sessions[4].run(commands);
  }

  /** Adds what is new before it deletes what is old, so that no packet finds neither. Calls take effect in order. */
  async set(owner: object, entries: readonly RoutingEntry[]): Promise<void> {
    const old = this.entriesOf(owner);
    if (entries.length > 0) this.byOwner.set(owner, entries);
    else this.byOwner.delete(owner);
    const added = entries.filter((entry) => this.want(entry));
    const deleted = old.filter((entry) => this.release(entry));
    if (added.length + deleted.length === 0) return;
    for (const { key } of [...added, ...deleted]) this.unsettled.add(key);
    const failures = await this.change(added, deleted.toReversed());
    refuse(added.flatMap(({ key }) => failures.get(key) ?? []).filter((failure) => !wasThereAlready(failure)));
  }

  /** Like `set`, for entries that the kernel has already. */
  adopt(owner: object, entries: readonly RoutingEntry[]): void {
    // They are deleted last first, and a rule with few terms must go after those with more.
    this.byOwner.set(
      owner,
      entries.toSorted((a, b) => a.words.length - b.words.length),
    );
    for (const entry of entries) this.want(entry);
  }

  entriesOf(owner: object): readonly RoutingEntry[] {
    return this.byOwner.get(owner) ?? [];
  }

  /** Call it before a survey whose findings go to `missingFrom` and `surplusIn`. */
  async settle(): Promise<void> {
    this.unsettled.clear();
    await Promise.all(this.underWay);
  }

  missingFrom(found: ReadonlyMap<string, RoutingEntry>): RoutingEntry[] {
    const missing: RoutingEntry[] = [];
    for (const [key, { entry }] of this.wanted) {
      const present = found.get(key);
      if ((!present || present.source !== entry.source) && !this.unsettled.has(key)) missing.push(entry);
    }
    return missing;
  }

  /** Those with the most terms come first, so that deleting one takes no other. */
  surplusIn(found: ReadonlyMap<string, RoutingEntry>): RoutingEntry[] {
    const surplus = [...found.values()].filter(({ key }) => !this.wanted.has(key) && !this.unsettled.has(key));
    return surplus.sort((a, b) => b.words.length - a.words.length);
  }

  async change(added: readonly RoutingEntry[], deleted: readonly RoutingEntry[]): Promise<Failures> {
    const failures: Failures = new Map();
    const run = async (family: Family): Promise<void> => {
      const keysBy = (entries: readonly RoutingEntry[], commandOf: typeof addCommand): [string, string][] =>
        entries.filter((entry) => entry.family === family).map((entry) => [commandOf(entry), entry.key]);
      const keys = new Map([...keysBy(added, addCommand), ...keysBy(deleted, deleteCommand)]);
      for (const failure of await this.sessions[family].run([...keys.keys()]))
        failures.set(keys.get(failure.command)!, failure);
    };
    const running = Promise.all(FAMILIES.map(run));
    const ended = running.catch(() => {});
    this.underWay.add(ended);
    await running.finally(() => this.underWay.delete(ended));
    return failures;
  }

  close(): void {
    for (const family of FAMILIES) this.sessions[family].close();
  }

  /** Gives whether the kernel must be told. A route that changes hands may need another source. */
  private want(entry: RoutingEntry): boolean {
    const known = this.wanted.get(entry.key);
    this.wanted.set(entry.key, { entry, owners: (known?.owners ?? 0) + 1 });
    return known === undefined || known.entry.source !== entry.source;
  }

  private release({ key }: RoutingEntry): boolean {
    return --this.wanted.get(key)!.owners === 0 && this.wanted.delete(key);
  }
}

export function refuse([failure]: readonly IpFailure[]): void {
  if (failure === undefined) return;
  const { command, message } = failure;
  const remedy = message.includes("not permitted")
    ? `: ${privilegeRemedy("CAP_NET_ADMIN")}. The capability must be ambient, so that ip inherits it`
    : ". Run tcrtp check";
  throw new HostError(`"ip ${command}" failed (${message})${remedy}`);
}
