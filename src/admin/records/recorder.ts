import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { JournalEvent } from "../../concentrator/loop/journal.js";
import type { RecordsConfig } from "../../config/schema/records-schema.js";
import { isCall } from "../../core/trunk/counters/flow-report.js";
import { VERSION } from "../../version.js";
import type { RecordsStatus } from "../api/record-schemas.js";
import { Refusal } from "../api/refusal.js";
import type { LoopReader } from "../loop/loop-reader.js";
import type { RemoteArchive } from "./archive-thread.js";
import type { Batch, NewEvent, Sighting } from "./batch.js";
import { UsageTally } from "./usage-tally.js";

const JOURNAL_MS = 4000;
/** A round of all flows follows so many readings of the journal. It is shorter than an idle flow's life. */
const JOURNALS_PER_ROUND = 5;
/** A search waits behind no more than one batch. */
const SIGHTINGS_PER_BATCH = 250;
const MAX_WAITING_EVENTS = 10_000;
const CATCH_UP_PATIENCE_MS = 2000;
/** No flow was seen in it, so to end it closes every call. */
const NO_ROUND = 0;

export const RECORDS_OFF: RecordsStatus = {
  enabled: false,
  problem: null,
  damagedFile: null,
  fileBytes: null,
  storedCalls: 0,
  lostRecords: 0,
};

/** Gathers calls, usage and events from the packet loop, and hands them to the archive. No failure gets past it. */
export class Recorder {
  readonly usage = new UsageTally();
  readonly status: RecordsStatus = { ...RECORDS_OFF, enabled: true };
  private sightings: Sighting[] = [];
  private events: NewEvent[] = [];
  private runId: number | undefined;
  private serial = 0;
  private timer: NodeJS.Timeout | undefined;
  private lastWork: Promise<void> = Promise.resolve();
  private catchingUp: Promise<void> | undefined;
  private firstRound: Promise<void> | undefined;

  constructor(
    private readonly archive: RemoteArchive,
    private readonly reader: LoopReader,
    private readonly settings: () => RecordsConfig,
    private readonly log: Logger,
  ) {}

  get running(): boolean {
    return this.timer !== undefined;
  }

  /** The first round also closes the calls that the last run left open. */
  start(takingOver: boolean): void {
    const at = Math.round(Date.now() - 1000 * process.uptime());
    if (!takingOver) this.events.push({ type: "process", tunnel: null, what: `tcrtp ${VERSION} started`, at });
    this.firstRound = this.makeRound();
    this.schedule(1);
  }

  note(event: Omit<NewEvent, "at">): void {
    if (this.events.length < MAX_WAITING_EVENTS) this.events.push({ ...event, at: Date.now() });
    else this.status.lostRecords++;
  }

  /** Takes a last look at a tunnel's calls. It does not wait for the disk. */
  async noteRemoval(tunnel: string): Promise<void> {
    for await (const sightings of this.callsOf(tunnel, null)) this.sightings.push(...sightings);
  }

  /** Stores the latest events and usage, so that a search finds them. A slow disk leaves the search a little behind. */
  catchUp(): Promise<void> {
    this.catchingUp ??= this.inTurn(async () => {
      this.catchingUp = undefined;
      await this.readJournal();
      await this.store({ minutes: this.usage.take() });
    });
    return Promise.race([this.catchingUp, sleep(CATCH_UP_PATIENCE_MS, undefined, { ref: false })]);
  }

  async ask<Answer>(question: (archive: RemoteArchive) => Promise<Answer>): Promise<Answer> {
    await this.firstRound;
    return question(this.archive).catch((error: Error) => {
      throw new Refusal(503, `the records cannot be read: ${error.message}`);
    });
  }

  /** Stores the usage, and each running call as it stands. With `isLast`, they are taken to be over. */
  makeRound(isLast = false): Promise<void> {
    return this.inTurn(async () => {
      const round = performance.timeOrigin + performance.now();
      await this.readJournal();
      // The usage goes first, since a stop does not wait for ever.
      let isComplete = !isLast || (await this.store({ minutes: this.usage.take() }));
      for (const tunnel of this.usage.tunnelsWithFlows) {
        for await (const sightings of this.callsOf(tunnel, round)) {
          this.sightings.push(...sightings);
          if (this.sightings.length >= SIGHTINGS_PER_BATCH) isComplete = (await this.store()) && isComplete;
        }
      }
      await this.store({ minutes: this.usage.take(), endsRound: isLast ? NO_ROUND : isComplete ? round : undefined });
    });
  }

  async stop(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.note({ type: "process", tunnel: null, what: "tcrtp stopped" });
    await this.makeRound(true);
    await this.archive.close().catch((error: Error) => this.fail(error));
  }

  private schedule(turn: number): void {
    this.timer = setTimeout(() => {
      const work = turn % JOURNALS_PER_ROUND === 0 ? this.makeRound() : this.storeNews();
      void work.then(() => this.running && this.schedule(turn + 1));
    }, JOURNAL_MS);
  }

  private storeNews(): Promise<void> {
    return this.inTurn(async () => {
      await this.readJournal();
      if (this.sightings.length + this.events.length > 0) await this.store();
    });
  }

  private async *callsOf(tunnel: string, round: number | null): AsyncGenerator<Sighting[]> {
    for await (const { flows, at, steadyAt } of this.reader.everyFlow(tunnel))
      yield flows.filter(isCall).map((flow) => ({ tunnel, flow, at, steadyAt, round }));
  }

  private async readJournal(): Promise<void> {
    this.runId ??= await this.reader.runId();
    // What happens while we read is left for the next time, so that a busy journal cannot keep us here.
    for (let began: number | undefined; ;) {
      const { events, missed } = await this.reader.eventsAfter(this.serial);
      began ??= Date.now();
      if (missed > 0) this.log.warn({ missed }, "the records fell behind, and have missed some calls or events");
      this.status.lostRecords += missed;
      for (const event of events) this.take(event);
      if (this.sightings.length + this.events.length >= SIGHTINGS_PER_BATCH) await this.store();
      if (events.length === 0 || events.at(-1)!.at > began) return;
    }
  }

  private take(event: JournalEvent): void {
    const { at, steadyAt, serial } = event;
    this.serial = serial;
    if (event.type === "flowEnded") {
      this.sightings.push({ tunnel: event.tunnel, flow: event.flow, at, steadyAt, serial, round: null });
      return;
    }
    const told = event.type === "state" ? { state: event.state, what: event.reason } : { what: event.what };
    this.events.push({ type: event.type, tunnel: "tunnel" in event ? event.tunnel : null, ...told, at, serial });
  }

  /** Gives whether it worked. A batch that fails is not kept: the next round has the running calls again. */
  private async store({
    minutes = [],
    endsRound,
  }: Partial<Pick<Batch, "minutes" | "endsRound">> = {}): Promise<boolean> {
    const { sightings, events, status } = this;
    [this.sightings, this.events] = [[], []];
    try {
      const batch = {
        now: Date.now(),
        retention: this.settings(),
        runId: this.runId!,
        sightings,
        events,
        minutes,
        endsRound,
      };
      const { newCalls, fileBytes, damagedFile } = await this.archive.store(batch);
      if (status.problem !== null) this.log.info("records are being kept again");
      if (damagedFile !== null && status.damagedFile === null)
        this.log.warn({ damagedFile }, "damaged records have been set aside, and new ones begun");
      Object.assign(status, { problem: null, fileBytes, damagedFile, storedCalls: status.storedCalls + newCalls });
      return true;
    } catch (error) {
      status.lostRecords += sightings.filter(({ round }) => round === null).length + events.length + minutes.length;
      this.fail(error as Error);
      return false;
    }
  }

  private fail({ message: problem }: Error): void {
    if (problem !== this.status.problem)
      this.log.warn({ problem }, "records are not being kept. Calls are not affected");
    this.status.problem = problem;
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    return (this.lastWork = this.lastWork.then(work).catch((err: unknown) => {
      // A loop that does not answer shows in /healthz.
      if (!(err instanceof Refusal)) this.log.error({ err }, "the records could not be gathered");
    }));
  }
}
