import type { Transport } from "../../core/l2tp/types.js";
import type { DropCounters } from "../../core/packet/drops.js";
import type { RandomBytes } from "../../core/packet/random.js";
import type { TrunkIo } from "../../core/trunk/io.js";
import type { TrunkOptions } from "../../core/trunk/settings.js";
import { Switchboard } from "../../core/trunk/switchboard.js";
import type { Trunk } from "../../core/trunk/trunk.js";
import type { Sender, SocketEvents } from "../../host/sockets/wan-socket.js";
import type { PacketLoop } from "../loop/packet-loop.js";
import { IdlePace } from "./idle-pace.js";
import { RequestGate } from "./request-gate.js";

export interface TrunkOwner {
  /** Its trunk has just taken a datagram. */
  received(now: number): void;
  tooBig(host: string, mtu: number, now: number): void;
}

/** Hands what the shared sockets receive to the trunk that it is for. */
export class L2tpExchange {
  readonly events: Record<Transport, SocketEvents> = { ip: this.eventsFor("ip"), udp: this.eventsFor("udp") };
  /** Who sent the datagram that is being handled, so that an answer can leave from the address that was called. */
  caller: Sender | undefined = undefined;

  readonly idle: IdlePace;

  private readonly switchboard: Switchboard;
  private readonly owners = new Map<Trunk, TrunkOwner>();

  constructor(
    private readonly loop: PacketLoop,
    random: RandomBytes,
  ) {
    this.idle = new IdlePace(loop);
    this.switchboard = new Switchboard(random);
  }

  get drops(): DropCounters {
    return this.switchboard.drops;
  }

  add(name: string, options: TrunkOptions, io: TrunkIo, owner: TrunkOwner): Trunk {
    const trunk = this.switchboard.add(name, options, io);
    this.owners.set(trunk, owner);
    this.idle.tunnels++;
    return trunk;
  }

  remove(name: string, trunk: Trunk): void {
    this.switchboard.remove(name);
    this.owners.delete(trunk);
    this.idle.tunnels--;
  }

  private eventsFor(transport: Transport): SocketEvents {
    const gate = new RequestGate(transport);
    return {
      datagram: (bytes, start, end, sender, now, waitedMs) => {
        if (!gate.admits(bytes, start, end, now)) return void this.drops.rate_limited++;
        this.caller = sender;
        const trunk = this.switchboard.receive(transport, bytes, start, end, sender.from, now, waitedMs);
        this.caller = undefined;
        if (trunk !== undefined) this.owners.get(trunk)!.received(now);
      },
      tooBig: (host, mtu, now) => {
        for (const owner of this.owners.values()) owner.tooBig(host, mtu, now);
      },
      batchEnded: (emptied, now) => {
        gate.batchEnded(emptied !== undefined, now);
        if (emptied !== undefined) this.idle.restIfIdle(emptied, now);
        this.loop.endTurn();
      },
    };
  }
}
