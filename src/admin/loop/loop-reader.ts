import type { TunnelSnapshot } from "../../concentrator/control.js";
import type { JournalPage, Moment } from "../../concentrator/loop/journal.js";
import type { SelectedFlows } from "../../core/trunk/counters/flow-listing.js";
import type { FlowPage, FlowQuery, FlowStatus } from "../../core/trunk/status.js";
import { Refusal } from "../api/refusal.js";
import type { LoopSnapshot, LoopControl } from "./loop-control.js";
import type { Remote } from "./rpc.js";

const TUNNELS_PER_TURN = 8;
const FLOWS_PER_TURN = 50;
const SCORES_PER_TURN = 500;
const OLDEST = { order: "id", offset: 0 } as const;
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

  flows(name: string, query: FlowQuery): Promise<FlowPage> {
    return query.order === "id" ? this.oldestFlows(name, query) : this.worstFlows(name, query);
  }

  /** Every flow of a tunnel, each once, however many come and go meanwhile. */
  async *everyFlow(name: string): AsyncGenerator<SelectedFlows & Moment> {
    for (let afterId = 0; ;) {
      const piece = await this.ask(() => this.loop.flows(name, { ...OLDEST, afterId, limit: FLOWS_PER_TURN }));
      yield piece;
      if (piece.flows.length < FLOWS_PER_TURN) return;
      afterId = piece.flows.at(-1)!.id;
    }
  }

  eventsAfter(serial: number): Promise<JournalPage> {
    return this.ask(() => this.loop.eventsAfter(serial));
  }

  runId(): Promise<number> {
    return this.ask(() => this.loop.runId());
  }

  private async oldestFlows(name: string, query: FlowQuery): Promise<FlowPage> {
    const page: FlowPage = { flows: [], total: 0 };
    for (let taken = 0; taken < query.limit; taken += FLOWS_PER_TURN) {
      const limit = Math.min(FLOWS_PER_TURN, query.limit - taken);
      const part = taken === 0 ? { ...query, limit } : { ...query, offset: 0, afterId: page.flows.at(-1)!.id, limit };
      const { flows, total } = await this.ask(() => this.loop.flows(name, part));
      page.flows.push(...flows);
      if (taken === 0) page.total = total;
      if (flows.length < limit) break;
    }
    return page;
  }

  /** The loop gives only scores, they are ranked here, and then it describes the flows that made the page. */
  private async worstFlows(name: string, { direction, offset, limit }: FlowQuery): Promise<FlowPage> {
    const ranking: { id: number; score: number }[] = [];
    for (let more = true; more;) {
      const part = { ...OLDEST, direction, afterId: ranking.at(-1)?.id ?? 0, limit: SCORES_PER_TURN, scoresOnly: true };
      const { scores = [] } = await this.ask(() => this.loop.flows(name, part));
      for (let at = 0; at < scores.length; at += 2) ranking.push({ id: scores[at]!, score: scores[at + 1]! });
      more = scores.length === 2 * SCORES_PER_TURN;
    }
    const chosen = ranking.sort((a, b) => a.score - b.score).slice(offset, offset + limit);
    const flows: FlowStatus[] = [];
    for (let first = 0; first < chosen.length; first += FLOWS_PER_TURN) {
      const ids = chosen.slice(first, first + FLOWS_PER_TURN).map(({ id }) => id);
      flows.push(...(await this.ask(() => this.loop.flows(name, { ...OLDEST, ids, limit: ids.length }))).flows);
    }
    // Scores have moved a little since they were ranked.
    flows.sort((a, b) => (a.mos ?? Number.MAX_VALUE) - (b.mos ?? Number.MAX_VALUE));
    return { flows, total: ranking.length };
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
