import type { Flow } from "./flow.js";

/** With fewer flows than this, they all stay in the processor's caches. */
const CROWD = 2000;
const FETCH_AHEAD = 32;

/**
 * The order in which flows last had their turns. Calls keep their rhythm, so it tells who comes next. That spares
 * a hash lookup, and lets many flows be fetched from memory at once, where each would else stall the next.
 */
export class Rota {
  /** Of no use, but it keeps the compiler from dropping the reads. */
  fetched = 0;
  private turns: (Flow | null)[] = new Array<Flow | null>(16).fill(null);
  private nextTurn = 0;
  /** Where the latest flow had its turn before this one. */
  private echo = 0;
  private crowded = false;

  get expected(): Flow | null {
    return this.turns[(this.echo + 1) & (this.turns.length - 1)] as Flow | null;
  }

  note(flow: Flow): void {
    const { turns } = this;
    this.echo = flow.turn;
    flow.turn = this.nextTurn;
    turns[this.nextTurn] = flow;
    this.nextTurn = (this.nextTurn + 1) & (turns.length - 1);
    if (this.crowded && this.nextTurn % FETCH_AHEAD === 0) this.fetchAhead();
  }

  /** Starts afresh, with room for a power of two of turns that is well above the number of flows. */
  resize(turns: number): void {
    this.turns = new Array<Flow | null>(turns).fill(null);
    this.nextTurn = 0;
    this.crowded = turns > 2 * CROWD;
  }

  forget(ended: ReadonlySet<Flow | null>): void {
    const { turns } = this;
    for (let turn = 0; turn < turns.length; turn++) if (ended.has(turns[turn]!)) turns[turn] = null;
  }

  private fetchAhead(): void {
    const { turns, echo } = this;
    let fetched = 0;
    for (let ahead = 1; ahead <= FETCH_AHEAD; ahead++) {
      const flow = turns[(echo + ahead) & (turns.length - 1)] as Flow | null;
      if (flow !== null) fetched ^= flow.touch();
    }
    for (let ahead = 1; ahead <= FETCH_AHEAD; ahead++) {
      const flow = turns[(echo + ahead) & (turns.length - 1)] as Flow | null;
      if (flow !== null) fetched ^= flow.touchParts();
    }
    this.fetched = fetched;
  }
}
