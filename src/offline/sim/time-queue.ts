export interface Timed {
  /** When it is due. It must not change while the item is queued. */
  time: number;
  /** Set by the queue, to keep items of one time in the order in which they were added. */
  order: number;
}

/** A binary heap: the item that is due first comes out first. */
export class TimeQueue<Item extends Timed> {
  private readonly items: Item[] = [];
  private added = 0;

  get size(): number {
    return this.items.length;
  }

  get nextTime(): number {
    return this.items.length > 0 ? this.items[0]!.time : Infinity;
  }

  add(item: Item): void {
    const { items } = this;
    item.order = this.added++;
    let at = items.length;
    while (at > 0 && isBefore(item, items[(at - 1) >> 1]!)) {
      items[at] = items[(at - 1) >> 1]!;
      at = (at - 1) >> 1;
    }
    items[at] = item;
  }

  /** The queue must not be empty. */
  take(): Item {
    const { items } = this;
    const first = items[0]!;
    const last = items.pop()!;
    if (items.length === 0) return first;
    let at = 0;
    for (let child = 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && isBefore(items[child + 1]!, items[child]!)) child++;
      if (!isBefore(items[child]!, last)) break;
      items[at] = items[child]!;
      at = child;
    }
    items[at] = last;
    return first;
  }
}

function isBefore(a: Timed, b: Timed): boolean {
  return a.time < b.time || (a.time === b.time && a.order < b.order);
}
