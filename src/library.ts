import { randomBytes } from "node:crypto";
import { z } from "zod";
import { formatFinding } from "./config/config-error.js";
import { explain } from "./config/explain.js";
import { checkAuthentication, requireSecret } from "./config/schema/authentication-rules.js";
import { checkSecretStrength } from "./config/schema/encryption-rules.js";
import { routeList, secretText } from "./config/schema/fields.js";
import { tcrtpFields, trunkFields } from "./config/schema/tunnel-schema.js";
import type { PeerAddress } from "./core/l2tp/types.js";
import { formatAddress, parseAddress } from "./core/packet/address.js";
import { PacketBatch } from "./core/packet/batch.js";
import type { SendResult, TrunkEvent } from "./core/trunk/io.js";
import type { ListedPath, PathAddress } from "./core/trunk/paths/path-address.js";
import type { TrunkOptions } from "./core/trunk/settings.js";
import type { FlowStatus, TrunkState, TrunkStatus } from "./core/trunk/status.js";
import { Trunk } from "./core/trunk/trunk.js";

/** A tunnel's settings as in the configuration file, less those that need a host. */
export type TrunkEndpointOptions = Omit<TrunkOptions, "oversize" | "keyLimits" | "denseVersions">;

export interface OutgoingFrame {
  /** The payload of an IP packet of protocol 115, or of a UDP datagram. */
  payload: Uint8Array;
  /** With several paths, it also has the `localAddress` and `device` to send from, where they are known. */
  to: PathAddress;
  dscp: number;
  /** Set on all but frames that exceed the path MTU. */
  dontFragment: boolean;
}

/** Handlers own the bytes that they are given, and may call any method of any trunk. */
export interface TrunkHandlers {
  onFrame(frame: OutgoingFrame): void;
  onPacket(packet: Uint8Array): void;
  onEvent?(event: TrunkEvent): void;
  /** In place of the system's randomness, for a repeatable test. */
  random?(length: number): Uint8Array;
}

/** One end of a tunnel. Every `now` is in milliseconds, on a clock that never goes back. */
export interface TrunkEndpoint {
  readonly state: TrunkState;
  /** When to call `tick`, or Infinity. Any other method may move it. */
  readonly deadline: number;
  dial(peer: PeerAddress, now: number): void;
  /** Replaces the further ways to the peer. */
  setPaths(paths: readonly PathAddress[], now: number): void;
  send(packet: Uint8Array, now: number): SendResult;
  receive(payload: Uint8Array, from: PathAddress, now: number): void;
  tick(now: number): void;
  close(now: number): void;
  status(now: number): TrunkStatus;
  flows(now: number): FlowStatus[];
}

const optionsSchema = trunkFields
  .extend({
    hostName: z.string().min(1).max(255),
    secret: secretText.optional(),
    secondSecret: secretText.optional(),
    routes: routeList.optional(),
    pathMode: tcrtpFields.shape.pathMode,
  })
  .superRefine(requireSecret())
  .superRefine(checkAuthentication)
  .superRefine(checkSecretStrength);

/** Makes one end of a tunnel, with no socket and no clock. Throws a TypeError that names any bad option. */
export function createTrunk(options: TrunkEndpointOptions, handlers: TrunkHandlers): TrunkEndpoint {
  const parsed = optionsSchema.safeParse(options);
  if (!parsed.success) {
    throw new TypeError(explain(parsed.error.issues, optionsSchema, options).map(formatFinding).join("\n"));
  }
  const outputs: (() => void)[] = [];
  const restored = new PacketBatch((batch) => {
    for (let index = 0; index < batch.count; index++) {
      const packet = Buffer.from(batch.packet(index));
      outputs.push(() => handlers.onPacket(packet));
    }
  });
  const trunk = new Trunk(
    // A caller has no ICMP error to send, so a large packet goes in fragments.
    { ...parsed.data, oversize: "fragment" },
    {
      restored,
      random: (length) => Buffer.from(handlers.random?.(length) ?? randomBytes(length)),
      transmit: ({ bytes, start, end, to, dscp, fragmentAt }) => {
        const payload = Buffer.from(bytes.subarray(start, end));
        outputs.push(() => handlers.onFrame({ payload, to, dscp, dontFragment: fragmentAt === 0 }));
      },
      event: (event) => outputs.push(() => handlers.onEvent?.(event)),
    },
  );

  let delivering = false;
  /** Handlers run only once the core is at rest, and in order even if they call back in. */
  function run<Result>(now: number, step: () => Result): Result {
    if (!Number.isFinite(now)) throw new TypeError(`now must be a time in milliseconds, not ${String(now)}`);
    const result = step();
    restored.flush();
    if (delivering) return result;
    delivering = true;
    try {
      while (outputs.length > 0) outputs.shift()!();
    } finally {
      delivering = false;
    }
    return result;
  }

  return {
    get state() {
      return trunk.state;
    },
    get deadline() {
      return trunk.deadline;
    },
    dial: (peer, now) => run(now, () => trunk.dial(canonical(peer), now)),
    setPaths: (paths, now) => run(now, () => trunk.setPaths(paths.map(listedPath), now)),
    send: (packet, now) => run(now, () => trunk.send(bufferOf(packet), 0, packet.length, now)),
    receive: (payload, from, now) =>
      run(now, () => trunk.receive(bufferOf(payload), 0, payload.length, canonical(from), now)),
    tick: (now) => run(now, () => trunk.tick(now)),
    close: (now) => run(now, () => trunk.close(now)),
    status: (now) => trunk.status(now),
    flows: (now) => trunk.flows({ order: "id", offset: 0, limit: Infinity }, now).flows,
  };
}

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function canonical({ host, port, localAddress }: PathAddress): PathAddress {
  const address = { host: canonicalHost("host", host), port };
  return localAddress ? { ...address, localAddress: canonicalHost("localAddress", localAddress) } : address;
}

function canonicalHost(field: string, text: string): string {
  const bytes = parseAddress(text);
  if (bytes === null) throw new TypeError(`${field} must be an IPv4 or IPv6 address, not ${JSON.stringify(text)}`);
  return formatAddress(bytes);
}

function listedPath(path: PathAddress): ListedPath {
  return { peer: path.host, ...canonical(path), device: path.device };
}
