import { Archive } from "../../../src/admin/records/archive/archive.js";
import type { FinishedCall } from "../../../src/admin/records/archive/call-table.js";
import { RecordsFile } from "../../../src/admin/records/archive/records-file.js";
import type { Sql } from "../../../src/admin/records/archive/sql.js";
import { countCall } from "../../../src/admin/records/archive/usage-table.js";
import { DAY_MS, HOUR_MS, type Minute, MINUTE_MS, type NewEvent } from "../../../src/admin/records/batch.js";
import { batchOf, minuteOf } from "../../admin/records/batches.js";
import { generatedCalls, storeCalls } from "../../bench/records/generated-calls.js";

export const MARKUP = `<img src=x onerror="document.title='run'"><b>far</b>`;
export const KEEP_ALL = { keepDays: 36_500, keepUsageDays: 36_500, maxMegabytes: 100 };
export const NOW = Date.parse("2026-03-11T09:30Z");
/** 14:02 in Berlin, the day before. */
const BAD_CALL_AT = Date.parse("2026-03-10T13:02:10Z");
export const CALLS = 301;

/**
 * Three tunnels since November. On a weekday they send 1, 2 and 3 GB, and on other days a tenth of that. They receive as
 * much, and the trunk takes 40%. There are no records of 10 February, and site-2 was down for an hour on the 17th.
 * The last call to be stored is a bad one, on site-2.
 */
export async function storeHistory(folder: string): Promise<void> {
  const calls = [...generatedCalls(CALLS - 1, NOW - 3 * DAY_MS, NOW)];
  const { sent, received } = calls.find(({ sent }) => sent!.loss === 0 && sent!.mos !== null)!;
  const bad: FinishedCall = {
    ends: ["site-2", "10.100.0.4", 20_000, "10.2.0.251", 30_000],
    startedAt: BAD_CALL_AT,
    endedAt: BAD_CALL_AT + 200_000,
    interrupted: false,
    sent: { ...sent!, packets: 10_000, plainBytes: 600_000, savedBytes: 380_000 },
    received: {
      ...received!,
      packets: 9200,
      plainBytes: 552_000,
      savedBytes: null,
      loss: 0.08,
      jitterMs: 34,
      mos: 2.71,
    },
  };
  await storeCalls(folder, [...calls, bad]);

  const minutes: Minute[] = [];
  for (let noon = Date.parse("2025-11-03T11:00Z"); noon < NOW; noon += DAY_MS) {
    const date = new Date(noon).toISOString().slice(0, 10);
    if (date === "2026-02-10") continue;
    const share = new Date(noon).getUTCDay() % 6 === 0 ? 0.1 : 1;
    for (const [tunnel, size] of Object.entries({ "site-1": 1, "site-2": 2, "site-3": 3, "": 6 })) {
      const [plain, trunk] = [1e9 * size * share, 4e8 * size * share];
      const bytes = { sentPlain: plain, sentTrunk: trunk, receivedPlain: plain, receivedTrunk: trunk };
      const downMs = date === "2026-02-17" && size % 2 === 0 ? HOUR_MS : 0;
      minutes.push(
        minuteOf(tunnel, noon, { ...bytes, calls: 10 * size * share, downMs, recordedMs: (tunnel ? 1 : 3) * DAY_MS }),
      );
    }
  }
  for (let minute = -5; minute <= 8; minute++) {
    const isBad = minute === 1 || minute === 2;
    const wan = { sentLoss: isBad ? 0.02 : 0, receivedLoss: isBad ? 0.06 * minute : 0.001, rttMs: isBad ? 180 : 42 };
    const load = { calls: 30 + minute, flows: 60, sentTrunk: 2e6 + 6e4 * minute, receivedTrunk: 1.9e6 + 6e4 * minute };
    minutes.push(minuteOf("site-2", BAD_CALL_AT - 10_000 + minute * MINUTE_MS, { ...wan, ...load }));
  }
  const moved = "calls moved from 192.0.2.2 to 198.51.100.2: it loses 12% of the frames";
  const events: NewEvent[] = [
    { at: BAD_CALL_AT - 100_000, tunnel: "site-2", type: "change", what: "changed mux", client: "192.0.2.9" },
    { at: BAD_CALL_AT + 160_000, tunnel: "site-2", type: "pathMoved", what: moved },
    { at: BAD_CALL_AT + 400_000, tunnel: "site-2", type: "state", state: "down", what: `the peer said: ${MARKUP}` },
  ];
  const archive = new Archive(folder);
  await archive.store(batchOf(NOW, { minutes, events, retention: KEEP_ALL }));
  await archive.close();

  const file = new RecordsFile(folder);
  const countCalls = (sql: Sql) => {
    for (const { tunnel, start, calls } of minutes.filter(({ tunnel, flows }) => tunnel && !flows))
      for (let call = 0; call < calls; call++) countCall(sql, tunnel, start);
  };
  await file.use((sql) => sql.transaction(() => countCalls(sql)));
  await file.close();
}
