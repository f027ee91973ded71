import type { TunnelSnapshot } from "../../concentrator/control.js";
import type { FlowPage, FlowQuery } from "../../core/trunk/status.js";
import { Refusal } from "../api/refusal.js";
import type { LoopSnapshot, LoopControl } from "./loop-control.js";
import type { Remote } from "./rpc.js";

const TUNNELS_PER_TURN = 8;
const FLOWS_PER_TURN = 50;
const PATIENCE_MS = 2000;

/** Reads the packet loop's figures in small pieces, one at a time, so that packets get a turn between them. */
export class LoopReader {
  private lastQuestion: Promise<unknown> = Promise.resolve();
  private overdue = false;

  constructor(private readonly loop: Remote<LoopControl>) {}

  host(): Promise<LoopSnapshot> {
    return this.ask(() => this.loop.host());
  }

  /** Hands over a snapshot for each name, in order. */
  async tunnels(names: readonly string[], take: (snapshot: TunnelSnapshot | undefined) => void): Promise<void> {
    for (let first = 0; first < names.length; first += TUNNELS_PER_TURN) {
      const snapshots = await this.ask(() => this.loop.tunnels(names.slice(first, first + TUNNELS_PER_TURN)));
      for (const snapshot of snapshots) take(snapshot);
    }
  }

  async flows(name: string, query: FlowQuery): Promise<FlowPage> {
    // A ranking shifts from one moment to the next, so its page is taken in one piece.
    const step = query.order === "id" ? FLOWS_PER_TURN : query.limit;
    const page: FlowPage = { flows: [], total: 0 };
    for (let taken = 0; taken < query.limit; taken += step) {
      const part = { ...query, offset: query.offset + taken, limit: Math.min(step, query.limit - taken) };
      const { flows = [], total = 0 } = (await this.ask(() => this.loop.flows(name, part))) ?? {};
      page.flows.push(...flows);
      page.total = total;
      if (flows.length < part.limit) break;
    }
    return page;
  }

  private ask<Answer>(question: () => Promise<Answer>): Promise<Answer> {
    const asked = this.lastQuestion.then(() => this.askNow(question));
    this.lastQuestion = asked.catch(() => {});
    return asked;
  }

  /** While an answer is overdue nothing more is asked, so questions do not pile up behind a loop that is stuck. */
  private askNow<Answer>(question: () => Promise<Answer>): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.overdue = true;
        reject(new Refusal(503, "the packet loop does not answer"));
      };
      if (this.overdue) return giveUp();
      let answered = false;
      // If it was this thread that stalled, the answer is waiting, and is read before the next immediate.
      const timer = setTimeout(() => setImmediate(() => answered || giveUp()), PATIENCE_MS);
      void question()
        .then(resolve, reject)
        .finally(() => {
          clearTimeout(timer);
          answered = true;
          this.overdue = false;
        });
    });
  }
}
