import type {
  CallPage,
  CallQuery,
  CallStory,
  EventPage,
  EventQuery,
  Usage,
  UsageQuery,
} from "../../api/record-schemas.js";
import { type Batch, MINUTE_MS, type Receipt } from "../batch.js";
import { searchCalls } from "./call-search.js";
import { readCall } from "./call-table.js";
import { addEvent, eventsAround, searchEvents } from "./event-table.js";
import { RecordsFile } from "./records-file.js";
import { prune } from "./retention.js";
import type { Sql } from "./sql.js";
import { addSightings } from "./streams.js";
import { addMinute, conditionsBetween, sumUsage, type TooMany } from "./usage-table.js";

/** How far before and after a call its story goes. */
const AROUND_MS = 5 * MINUTE_MS;

/** The records in one folder. Its methods block on the disk, so it belongs in a thread of its own. */
export class Archive {
  private readonly file: RecordsFile;

  constructor(folder: string) {
    this.file = new RecordsFile(folder);
  }

  store(batch: Batch): Promise<Receipt> {
    return this.file.use((sql) => {
      const newCalls = sql.transaction(() => {
        const { sightings, events } = unseen(sql, batch);
        for (const event of events) addEvent(sql, event);
        for (const minute of batch.minutes) addMinute(sql, minute);
        const added = addSightings(sql, sightings, batch.endsRound, batch.now);
        prune(sql, batch.retention, batch.now);
        return added;
      });
      return { newCalls, fileBytes: this.file.bytes, damagedFile: this.file.damagedFile };
    });
  }

  calls(query: CallQuery & { limit: number }): Promise<CallPage> {
    return this.file.use((sql) => searchCalls(sql, query));
  }

  call(id: number): Promise<CallStory | undefined> {
    return this.file.use((sql) => {
      const call = readCall(sql, id);
      if (!call) return undefined;
      const around = [
        call.tunnel,
        Date.parse(call.startedAt) - AROUND_MS,
        Date.parse(call.endedAt) + AROUND_MS,
      ] as const;
      return { ...call, conditions: conditionsBetween(sql, ...around), events: eventsAround(sql, ...around) };
    });
  }

  events(query: EventQuery & { limit: number }): Promise<EventPage> {
    return this.file.use((sql) => searchEvents(sql, query));
  }

  usage(query: UsageQuery, now: number): Promise<Usage[] | TooMany> {
    return this.file.use((sql) => sumUsage(sql, query, now));
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

/** An admin thread that takes over from another reads the journal from its beginning. */
function unseen(sql: Sql, { runId, sightings, events }: Batch): Pick<Batch, "sightings" | "events"> {
  const stored = sql.value("SELECT serial FROM journal WHERE runId = ?", runId) ?? 0;
  const latest = [...sightings, ...events].reduce((most, { serial = 0 }) => Math.max(most, serial), stored);
  if (latest > stored) sql.run("UPDATE journal SET runId = ?, serial = ?", runId, latest);
  const isNew = ({ serial }: { serial?: number }): boolean => serial === undefined || serial > stored;
  return { sightings: sightings.filter(isNew), events: events.filter(isNew) };
}
