/** Hands out the lowest free number, because low ones take fewer bits on the wire. */
export class IdPool {
  private readonly taken: boolean[] = [];
  private lowestFree = 0;

  /** One more than the highest number in use. */
  get span(): number {
    return this.taken.length;
  }

  /** A free number up to `highest`, or -1. */
  take(highest: number): number {
    while (this.taken[this.lowestFree]) this.lowestFree++;
    if (this.lowestFree > highest) return -1;
    this.taken[this.lowestFree] = true;
    return this.lowestFree;
  }

  release(id: number): void {
    this.taken[id] = false;
    this.lowestFree = Math.min(this.lowestFree, id);
    while (this.taken.at(-1) === false) this.taken.pop();
  }
}
