import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import type { Family } from "../addon/native.js";
import { HostError, privilegeRemedy } from "../host-error.js";
import type { RoutingEntry } from "./entries.js";
import { type IpFailure, IpSession } from "./iproute.js";

/** At 150,000 packets a second, this rides out a stall of 100 ms. */
const TUN_QUEUE_PACKETS = 16_384;
/** Even loose reverse-path filtering turns strict on a device without an address. This one is never a source. */
const DEVICE_ADDRESS = "127.41.70.1/32 scope host";
const FAMILIES = [4, 6] as const;

const newSessions = (): Record<Family, IpSession> => ({ 4: new IpSession(4), 6: new IpSession(6) });

const keyOf = ({ family, object, words }: RoutingEntry): string => `${family} ${object} ${words}`;

function addCommand({ object, words, source }: RoutingEntry): string {
  return object === "rule" ? `rule add ${words}` : `route replace ${words}${source ? ` src ${source}` : ""}`;
}

/** Keeps the kernel's rules and routes equal to what their owners want. Several owners may want the same one. */
export class Routing {
  private sessions = newSessions();
  private readonly wanted = new Map<object, readonly RoutingEntry[]>();
  private readonly owners = new Map<string, number>();

  constructor(private readonly config: RoutingConfig) {}

  /** `ip` remembers a device's index for as long as it runs, so a new device needs new sessions. */
  forgetDevice(): void {
    this.close();
    this.sessions = newSessions();
  }

  async bringDeviceUp(mtu: number): Promise<void> {
    const { device } = this.config;
    // With no link-local address, the kernel does not solicit routers on it. This fails where IPv6 is turned off.
    await this.sessions[4].run([`link set dev ${device} addrgenmode none`]);
    refuse(
      await this.sessions[4].run([
        `link set dev ${device} multicast off txqueuelen ${TUN_QUEUE_PACKETS} mtu ${mtu} up`,
        `address replace ${DEVICE_ADDRESS} dev ${device}`,
      ]),
    );
  }

  /** Adds what is new before it deletes what is old, so that no packet finds neither. Calls take effect in order. */
  async set(owner: object, entries: readonly RoutingEntry[]): Promise<void> {
    const old = this.wanted.get(owner) ?? [];
    if (entries.length > 0) this.wanted.set(owner, entries);
    else this.wanted.delete(owner);
    const kept = new Set(old.map(addCommand));
    const isNew = (entry: RoutingEntry): boolean => !kept.has(addCommand(entry));
    // Every tunnel wants the same rule, while a route that changes hands may need another source.
    const added = entries.filter((entry) => this.count(entry, +1) === 1 || (entry.object === "route" && isNew(entry)));
    const deleted = old.filter((entry) => this.count(entry, -1) === 0);
    await this.change(added, deleted);
  }

  /** Puts everything back, after the device has been made anew. */
  restore(): Promise<void> {
    return this.change([...this.wanted.values()].flat(), []);
  }

  /** Deletes those of `found` that nobody wants. */
  prune(found: readonly RoutingEntry[]): Promise<void> {
    return this.change(
      [],
      found.filter((entry) => !this.owners.has(keyOf(entry))),
    );
  }

  close(): void {
    for (const family of FAMILIES) this.sessions[family].close();
  }

  private count(entry: RoutingEntry, step: number): number {
    const key = keyOf(entry);
    const count = (this.owners.get(key) ?? 0) + step;
    if (count > 0) this.owners.set(key, count);
    else this.owners.delete(key);
    return count;
  }

  private async change(added: readonly RoutingEntry[], deleted: readonly RoutingEntry[]): Promise<void> {
    const run = (family: Family): Promise<IpFailure[]> =>
      this.sessions[family].run([
        ...added.filter((entry) => entry.family === family).map(addCommand),
        ...deleted.filter((entry) => entry.family === family).map(({ object, words }) => `${object} delete ${words}`),
      ]);
    const failures = (await Promise.all(FAMILIES.map(run))).flat();
    const harmless = ({ command, message }: IpFailure): boolean =>
      /^\w+ delete /.test(command) || message.includes("File exists");
    refuse(failures.filter((failure) => !harmless(failure)));
  }
}

function refuse([failure]: readonly IpFailure[]): void {
  if (failure === undefined) return;
  const { command, message } = failure;
  const remedy = message.includes("not permitted")
    ? `: ${privilegeRemedy("CAP_NET_ADMIN")}. The capability must be ambient, so that ip inherits it`
    : ". Run tcrtp check";
  throw new HostError(`"ip ${command}" failed (${message})${remedy}`);
}
