import type { WanSocket } from "../../host/sockets/wan-socket.js";
import { type PacketLoop, TimerSlot, type Timed } from "../loop/packet-loop.js";

/** With fewer tunnels than this, their keep-alives cost nothing worth saving. */
const CROWD = 100;
/** Longer than any timer T, so that a tunnel with an open frame is never idle. */
const IDLE_AFTER_MS = 2000;
const TIMER_GRID_MS = 25;
/** It is added to the round-trip times that an idle hub and its spokes measure, so it is short. */
const REST_MS = 5;

/** Gathers the keep-alives of many idle tunnels into few wake-ups, which cost far more than the work in them. */
export class IdlePace implements Timed {
  tunnels = 0;
  deadline = Infinity;
  private readonly slot = new TimerSlot(this);
  private readonly resting = new Set<WanSocket>();
  private carriedAt = -Infinity;

  constructor(private readonly loop: PacketLoop) {}

  carried(now: number): void {
    this.carriedAt = now;
  }

  /** When to tick a tunnel that last carried a packet at `carriedAt`. */
  relax(deadline: number, carriedAt: number): number {
    if (this.tunnels < CROWD || deadline < carriedAt + IDLE_AFTER_MS) return deadline;
    return Math.ceil(deadline / TIMER_GRID_MS) * TIMER_GRID_MS;
  }

  /** Leaves a socket that has just been emptied unread for a moment, but only while no tunnel carries anything. */
  restIfIdle(socket: WanSocket, now: number): void {
    if (this.tunnels < CROWD || now < this.carriedAt + IDLE_AFTER_MS) return;
    socket.setReading(false);
    this.resting.add(socket);
    this.deadline = Math.min(this.deadline, now + REST_MS);
    this.loop.touch(this.slot);
  }

  tick(): void {
    for (const socket of this.resting) socket.setReading(true);
    this.resting.clear();
    this.deadline = Infinity;
  }
}
