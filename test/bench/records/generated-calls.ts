import type { CallDirection } from "../../../src/admin/api/record-schemas.js";
import { type FinishedCall, writeCall } from "../../../src/admin/records/archive/call-table.js";
import { RecordsFile } from "../../../src/admin/records/archive/records-file.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";

export const SITES = 20;
const MEAN_CALL_MS = 90_000;
const CALLS_PER_TRANSACTION = 20_000;

/**
 * A hub's calls in the order of their ends, evenly over the span. Tunnel site-N leads to 10.N.0.0/16, from 10.100.0.0/24.
 * One call in twenty loses packets, but none of site-1's does. Site-20 is IPv6, and its calls have no score.
 */
export function* generatedCalls(count: number, from: number, to: number): Generator<FinishedCall> {
  const random = new SeededRandom(17);
  for (let index = 1; index <= count; index++) {
    const site = 1 + random.below(SITES);
    const endedAt = Math.round(from + ((to - from) * index) / count);
    const packets = 50 + Math.round(random.exponential(MEAN_CALL_MS) / 20);
    const isLossy = site > 1 && random.chance(0.05);
    const direction = (isSent: boolean): CallDirection => {
      const loss = isLossy ? Number(Math.min(0.5, random.exponential(0.03)).toFixed(7)) : 0;
      const jitterMs = Number(random.exponential(3).toFixed(3));
      const mos = Number(Math.max(1, 4.1 - 12 * loss - 0.004 * jitterMs).toFixed(2));
      return {
        ssrc: random.below(2 ** 32),
        payloadType: 18,
        codec: "G729",
        packetTimeMs: 20,
        packets,
        plainBytes: 60 * packets,
        savedBytes: 38 * packets,
        payloadSavedBytes: isSent ? 0 : null,
        loss,
        ...(site === SITES ? { jitterMs: null, mos: null } : { jitterMs, mos }),
      };
    };
    const [near, far, port] = [1 + random.below(8), 1 + random.below(250), () => 16_384 + 2 * random.below(8192)];
    const [local, remote] =
      site === SITES ? [`fd00:100::${near}`, `fd00:20::${far}`] : [`10.100.0.${near}`, `10.${site}.0.${far}`];
    yield {
      ends: [`site-${site}`, local, port(), remote, port()],
      startedAt: endedAt - 20 * packets,
      endedAt,
      interrupted: false,
      sent: direction(true),
      received: direction(false),
    };
  }
}

export async function storeCalls(folder: string, calls: Iterable<FinishedCall>): Promise<void> {
  const file = new RecordsFile(folder);
  const each = calls[Symbol.iterator]();
  for (let done = false; !done;) {
    done = await file.use((sql) =>
      sql.transaction(() => {
        for (let count = 0; count < CALLS_PER_TRANSACTION; count++) {
          const next = each.next();
          if (next.done) return true;
          writeCall(sql, null, next.value);
        }
        return false;
      }),
    );
  }
  await file.close();
}
