import type { Flow } from "../../compression/flows/flow.js";
import type { FlowPage, FlowQuery, FlowStatus } from "../status.js";
import { type CallPath, flowStatus, scoreOf } from "./flow-report.js";

/** Lets a reader take a long list in pieces, each of which costs only as much as it holds. */
export interface FlowSelection extends FlowQuery {
  /** Begins after this flow, whether or not it is still there. `total` is then only of the piece. */
  afterId?: number;
  /** These flows and no others, in this order. `total` is then only of the piece. */
  ids?: readonly number[];
  /** Gives `scores` in place of `flows`. */
  scoresOnly?: boolean;
}

export interface SelectedFlows extends FlowPage {
  /** An ID and its score for each flow, lowest for the worst. */
  scores?: Float64Array;
}

type Direction = FlowStatus["direction"];
/** Each is in order of serial number. */
type Lists = Record<Direction, readonly Flow[]>;
type Entry = [flow: Flow, direction: Direction];

/** A call that `maxKbps` has turned away is remembered, but it is not the tunnel's. */
export function isCarried(flow: Flow): boolean {
  return flow.refusedUntil === 0;
}

export function flowPage(lists: Lists, query: FlowSelection, path: CallPath, now: number): SelectedFlows {
  const { ids, afterId, offset, limit } = query;
  let page: Entry[];
  if (ids) page = ids.flatMap((id) => withId(lists, id));
  else if (query.order === "id") page = oldest(lists, afterId ?? 0, offset, limit);
  else page = worstFirst(lists, path).slice(offset, offset + limit);

  let total = page.length;
  if (!ids && afterId === undefined)
    total = lists.sent.reduce((count, flow) => count + Number(isCarried(flow)), lists.received.length);
  if (!query.scoresOnly)
    return { flows: page.map(([flow, direction]) => flowStatus(flow, direction, path, now)), total };

  const scores = new Float64Array(2 * page.length);
  page.forEach(([flow, direction], at) => {
    scores[2 * at] = flow.serial;
    scores[2 * at + 1] = scoreOf(flow, direction, path);
  });
  return { flows: [], total, scores };
}

function oldest({ sent, received }: Lists, afterId: number, offset: number, limit: number): Entry[] {
  const page: Entry[] = [];
  let [nextSent, nextReceived] = [indexAfter(sent, afterId), indexAfter(received, afterId)];
  for (let passed = 0; page.length < limit && (nextSent < sent.length || nextReceived < received.length);) {
    const isSent = (sent[nextSent]?.serial ?? Infinity) < (received[nextReceived]?.serial ?? Infinity);
    const flow = isSent ? sent[nextSent++]! : received[nextReceived++]!;
    if (isCarried(flow) && passed++ >= offset) page.push([flow, isSent ? "sent" : "received"]);
  }
  return page;
}

/** In one piece, for a caller that holds up no calls. The concentrator ranks `scores` on another thread. */
function worstFirst(lists: Lists, path: CallPath): Entry[] {
  return oldest(lists, 0, 0, Infinity)
    .map((entry) => ({ entry, score: scoreOf(...entry, path) }))
    .sort((a, b) => a.score - b.score)
    .map(({ entry }) => entry);
}

function withId(lists: Lists, id: number): Entry[] {
  for (const direction of ["sent", "received"] as const) {
    const flow = lists[direction][indexAfter(lists[direction], id - 1)];
    if (flow?.serial === id && isCarried(flow)) return [[flow, direction]];
  }
  return [];
}

function indexAfter(flows: readonly Flow[], serial: number): number {
  let first = 0;
  for (let end = flows.length; first < end;) {
    const middle = (first + end) >>> 1;
    if (flows[middle]!.serial <= serial) first = middle + 1;
    else end = middle;
  }
  return first;
}
