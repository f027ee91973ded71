// An index on an address or a score alone gives its matches in the wrong order, and one on time alone reads every call
// to find a rare one. So a search goes through the blocks, latest first, with one seek in each, until its page is full.
import { networkOf, parsePrefix } from "../../../core/packet/prefix.js";
import type { CallPage, CallQuery } from "../../api/record-schemas.js";
import { addressKey, blockOf, readCall } from "./call-table.js";
import { type Condition, type Sql, unixMs, type Value, where } from "./sql.js";

const SAMPLED_BLOCKS = 3;
/** About how many entries of an index are read in the time that one call's row takes. */
const ROW_COST = 30;

interface Block {
  block: number;
  firstStart: number;
  lastEnd: number;
}

/** An index, and the range to read in it. */
type Seek = readonly [index: string, range: Condition];

export function searchCalls(sql: Sql, query: CallQuery & { limit: number }): CallPage {
  const { limit, before } = query;
  const [from, to] = [unixMs(query.from), unixMs(query.to)];
  const [inSpan, span] = where([
    ["block <= ?", before && blockOf(before)],
    ["lastEnd >= ?", from],
    ["firstStart < ?", to],
  ]);
  const blocks = sql.all<Block>(`SELECT * FROM call_blocks WHERE ${inSpan} ORDER BY block DESC`, ...span);
  const seeks = cheapestSeeks(sql, query, blocks);
  const ends = query.address === undefined ? [] : rangeOf(query.address);

  // One more than the page tells whether there is another.
  const ids: number[] = [];
  for (const { block, firstStart, lastEnd } of blocks) {
    const found = seeks.flatMap(([index, range]) => {
      const isByAddress = range[0].includes("Address");
      const [text, values] = where([
        range,
        ["id < ?", before],
        ["tunnel = ?", query.tunnel],
        ...qualitySeeks(query).map(([, condition]) => condition),
        [
          "(localAddress BETWEEN ? AND ? OR remoteAddress BETWEEN ? AND ?)",
          isByAddress ? undefined : ends[0],
          ends[1],
          ...ends,
        ],
        // The times are not in the indexes, and a block that lies within the span needs no look at them.
        ["endedAt >= ?", from !== undefined && firstStart < from ? from : undefined],
        ["startedAt < ?", to !== undefined && lastEnd >= to ? to : undefined],
      ]);
      const select = `SELECT id FROM calls INDEXED BY ${index} WHERE block = ? AND ${text} ORDER BY +id DESC LIMIT ?`;
      return sql.all<{ id: number }>(select, block, ...values, limit + 1);
    });
    ids.push(...[...new Set(found.map(({ id }) => id))].sort((a, b) => b - a));
    if (ids.length > limit) break;
  }
  return {
    calls: ids.slice(0, limit).map((id) => readCall(sql, id)!),
    next: ids.length > limit ? ids[limit - 1]! : null,
  };
}

/** By the filter that leaves the least to read in a few of the blocks. */
function cheapestSeeks(sql: Sql, query: CallQuery, blocks: readonly Block[]): Seek[] {
  const { address, tunnel } = query;
  // Only the indexes of addresses hold all that a search by address asks about.
  const weight = address === undefined ? 1 : ROW_COST;
  const ways = qualitySeeks(query).map((seek) => ({ seeks: [seek], weight }));
  if (address !== undefined) {
    const range = rangeOf(address);
    const seeks: Seek[] = [
      ["calls_by_local", ["localAddress BETWEEN ? AND ?", ...range]],
      ["calls_by_remote", ["remoteAddress BETWEEN ? AND ?", ...range]],
    ];
    ways.push({ seeks, weight: 1 });
  }
  if (tunnel !== undefined) ways.push({ seeks: [["calls_by_tunnel", ["tunnel = ?", tunnel]]], weight: ROW_COST });
  if (ways.length <= 1) return ways[0]?.seeks ?? [["calls_by_start", ["1"]]];

  const sample = blocks.filter((_, at) => at % Math.ceil(blocks.length / SAMPLED_BLOCKS) === 0);
  const entriesOf = ([index, [text, ...values]]: Seek): number => {
    const count = `SELECT count(*) FROM calls INDEXED BY ${index} WHERE block = ? AND ${text}`;
    return sample.reduce((sum, { block }) => sum + sql.value(count, block, ...(values as Value[]))!, 0);
  };
  return ways
    .map(({ seeks, weight }) => ({ seeks, cost: weight * seeks.reduce((sum, seek) => sum + entriesOf(seek), 1) }))
    .reduce((best, way) => (way.cost < best.cost ? way : best)).seeks;
}

function qualitySeeks({ maxMos, minLoss, minJitterMs }: CallQuery): Seek[] {
  const seeks: Seek[] = [
    ["calls_by_mos", ["mos <= ?", maxMos]],
    ["calls_by_loss", ["loss >= ?", minLoss]],
    ["calls_by_jitter", ["jitterMs >= ?", minJitterMs]],
  ];
  return seeks.filter(([, [, limit]]) => limit !== undefined);
}

function rangeOf(prefix: string): [first: Uint8Array, last: Uint8Array] {
  const { bytes, length } = networkOf(parsePrefix(prefix)!);
  const last = bytes.map((byte, index) => byte | (0xff >> Math.min(8, Math.max(0, length - 8 * index))));
  return [addressKey(bytes), addressKey(last)];
}
