import type { Native } from "../../host/addon/native.js";
import { type Alarm, openAlarm } from "../../host/alarm.js";
import { DeadlineHeap, type HeapItem } from "./deadline-heap.js";

export interface Timed {
  readonly deadline: number;
  tick(now: number): void;
}

export interface Flushable {
  flush(): void;
}

/** The place of something timed in the loop. */
export class TimerSlot implements HeapItem {
  heapIndex = -1;
  dueAt = Infinity;
  touched = false;
  retired = false;

  constructor(readonly timed: Timed) {}
}

/**
 * Work comes in turns: a batch from the LAN, a batch from the WAN, or the one alarm that serves all tunnels. What a
 * turn produces is queued, and leaves in as few system calls as possible when the turn ends.
 */
export class PacketLoop {
  /** Runs when the alarm rings, before any tick, so that a frame about to leave takes along what is waiting. */
  beforeTicks: (() => void) | undefined = undefined;

  private readonly alarm: Alarm;
  private readonly heap = new DeadlineHeap<TimerSlot>();
  // Both lists keep their length, since shortening an array frees its storage.
  private readonly touched: (TimerSlot | undefined)[] = [];
  private touchedCount = 0;
  private readonly unflushed: (Flushable | undefined)[] = [];
  private unflushedCount = 0;

  constructor(native: Native | undefined) {
    this.alarm = openAlarm(native, () => this.ring());
  }

  /** Its deadline may have moved. */
  touch(slot: TimerSlot): void {
    if (slot.touched) return;
    slot.touched = true;
    this.touched[this.touchedCount++] = slot;
  }

  retire(slot: TimerSlot): void {
    slot.retired = true;
    this.heap.remove(slot);
  }

  flushLater(queue: Flushable): void {
    if (this.unflushedCount > 0 && this.unflushed[this.unflushedCount - 1] === queue) return;
    this.unflushed[this.unflushedCount++] = queue;
  }

  endTurn(): void {
    // A flush may queue more, such as an ICMP error for a packet that was refused.
    for (let index = 0; index < this.unflushedCount; index++) {
      const queue = this.unflushed[index]!;
      this.unflushed[index] = undefined;
      queue.flush();
    }
    this.unflushedCount = 0;
    this.reschedule();
    const { first } = this.heap;
    if (first !== undefined) this.alarm.ringBy(first.dueAt);
  }

  close(): void {
    this.alarm.close();
  }

  private reschedule(): void {
    while (this.touchedCount > 0) {
      const slot = this.touched[--this.touchedCount]!;
      this.touched[this.touchedCount] = undefined;
      slot.touched = false;
      if (slot.retired) continue;
      slot.dueAt = slot.timed.deadline;
      this.heap.place(slot);
    }
  }

  private ring(): void {
    this.beforeTicks?.();
    this.reschedule();
    const now = performance.now();
    // Each is ticked once in a turn at most, so that one whose deadline sticks cannot starve the sockets.
    for (let slot = this.heap.first; slot !== undefined && slot.dueAt <= now; slot = this.heap.first) {
      slot.dueAt = Infinity;
      this.heap.place(slot);
      this.touch(slot);
      slot.timed.tick(now);
    }
    this.endTurn();
  }
}
