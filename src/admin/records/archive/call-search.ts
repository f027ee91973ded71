// An index on an address or a score alone gives its matches in the wrong order, and one on time alone reads every call
// to find a rare one. So a search goes through the blocks, latest first, with one seek in each, until its page is full.
import { networkOf, parsePrefix } from "../../../core/packet/prefix.js";
import type { CallPage, CallQuery } from "../../api/record-schemas.js";
import { addressKey, blockOf, readCall } from "./call-table.js";
import { type Condition, type Sql, unixMs, type Value, where } from "./sql.js";

/** An index, and what to look for in it besides the query's other conditions. */
type Way = readonly [index: string, ...conditions: Condition[]];

export function searchCalls(sql: Sql, query: CallQuery & { limit: number }): CallPage {
  const { limit, before } = query;
  const [from, to] = [unixMs(query.from), unixMs(query.to)];
  const conditions: Condition[] = [
    ["id < ?", before],
    ["tunnel = ?", query.tunnel],
    ["endedAt >= ?", from],
    ["startedAt < ?", to],
    ["mos <= ?", query.maxMos],
    ["loss >= ?", query.minLoss],
    ["jitterMs >= ?", query.minJitterMs],
  ];
  const seeks = waysFor(query).map(([index, ...own]): [text: string, values: Value[]] => {
    const [text, values] = where([...own, ...conditions]);
    return [`SELECT id FROM calls INDEXED BY ${index} WHERE block = ? AND ${text} ORDER BY +id DESC LIMIT ?`, values];
  });
  const [inSpan, span] = where([
    ["block <= ?", before && blockOf(before)],
    ["lastEnd >= ?", from],
    ["firstStart < ?", to],
  ]);

  // One more than the page tells whether there is another.
  const ids: number[] = [];
  for (const { block } of sql.all<{ block: number }>(`SELECT block FROM call_blocks WHERE ${inSpan} ORDER BY block DESC`, ...span)) {
    const found = seeks.flatMap(([text, values]) => sql.all<{ id: number }>(text, block, ...values, limit + 1));
    ids.push(...[...new Set(found.map(({ id }) => id))].sort((a, b) => b - a));
    if (ids.length > limit) break;
  }
  return { calls: ids.slice(0, limit).map((id) => readCall(sql, id)!), next: ids.length > limit ? ids[limit - 1]! : null };
}

/** By the filter that is likely to leave the fewest calls. */
function waysFor({ address, maxMos, minLoss, minJitterMs, tunnel }: CallQuery): Way[] {
  if (address !== undefined) {
    const range = rangeOf(address);
    return [
      ["calls_by_local", ["localAddress BETWEEN ? AND ?", ...range]],
      ["calls_by_remote", ["remoteAddress BETWEEN ? AND ?", ...range]],
    ];
  }
  if (maxMos !== undefined) return [["calls_by_mos"]];
  if (minLoss !== undefined) return [["calls_by_loss"]];
  if (minJitterMs !== undefined) return [["calls_by_jitter"]];
  return [[tunnel === undefined ? "calls_by_start" : "calls_by_tunnel"]];
}

function rangeOf(prefix: string): [first: Uint8Array, last: Uint8Array] {
  const { bytes, length } = networkOf(parsePrefix(prefix)!);
  const last = bytes.map((byte, index) => byte | (0xff >> Math.min(8, Math.max(0, length - 8 * index))));
  return [addressKey(bytes), addressKey(last)];
}
