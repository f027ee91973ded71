export interface HeapItem {
  /** The heap's own. -1 while the item is not in it. */
  heapIndex: number;
  dueAt: number;
}

/** A binary min-heap whose items know their place, so that one can be moved without a search or an allocation. */
export class DeadlineHeap<Item extends HeapItem> {
  private readonly items: Item[] = [];

  get first(): Item | undefined {
    return this.items[0];
  }

  /** Adds the item, or moves it after its `dueAt` has changed. */
  place(item: Item): void {
    const { items } = this;
    let index = item.heapIndex < 0 ? items.push(item) - 1 : item.heapIndex;
    for (let parent = (index - 1) >> 1; index > 0 && items[parent]!.dueAt > item.dueAt; parent = (index - 1) >> 1) {
      index = this.moveInto(index, parent);
    }
    for (let child = 2 * index + 1; child < items.length; child = 2 * index + 1) {
      if (child + 1 < items.length && items[child + 1]!.dueAt < items[child]!.dueAt) child++;
      if (items[child]!.dueAt >= item.dueAt) break;
      index = this.moveInto(index, child);
    }
    items[index] = item;
    item.heapIndex = index;
  }

  remove(item: Item): void {
    if (item.heapIndex < 0) return;
    const last = this.items.pop()!;
    if (last !== item) {
      last.heapIndex = item.heapIndex;
      this.place(last);
    }
    item.heapIndex = -1;
  }

  /** Fills the hole at `hole` from `from`, which is the new hole. */
  private moveInto(hole: number, from: number): number {
    const moved = this.items[from]!;
    this.items[hole] = moved;
    moved.heapIndex = hole;
    return from;
  }
}
