import { IdPool } from "../../../flows/id-pool.js";

/** A frame's packets change places, and their definitions with them. So a slot has only one owner in a frame. */
export class SlotPool extends IdPool {
  private readonly resting: number[] = [];

  override release(slot: number): void {
    this.resting.push(slot);
  }

  frameBegins(): void {
    while (this.resting.length > 0) super.release(this.resting.pop()!);
  }
}
