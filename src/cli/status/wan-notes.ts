import type { TunnelView } from "../../admin/api/schemas.js";
import { REPAIR_STATES } from "../../core/repair/repair-status.js";
import { pathLabel, type PathStatus } from "../../core/trunk/paths/path-status.js";
import { decimal, percent, whole } from "../common/text.js";

/** A released concentrator tells of no repair, pacing or paths. */
export type WanView = Pick<TunnelView, "name"> & Partial<Pick<TunnelView, "repair" | "pacing" | "paths">>;

/** What a tunnel is doing about its WAN. One clean path with room to spare gives no line. */
export function wanNotes(tunnel: WanView): string[] {
  const { name, paths = [] } = tunnel;
  const notes = [...repairNotes(tunnel), ...pacingNotes(tunnel), ...(paths.length > 1 ? paths.map(pathNote) : [])];
  return notes.map((note) => `${name}: ${note}`);
}

export function worst(a: number | null, b: number | null): number | null {
  return a === null || b === null ? (a ?? b) : Math.max(a, b);
}

function repairNotes({ repair }: WanView): string[] {
  if (!repair) return [];
  const losses = (["sent", "received"] as const).flatMap((direction) => {
    const { lossBefore, lossAfter } = repair[direction];
    if (lossBefore === null || lossAfter === null || lossAfter >= lossBefore) return [];
    return [
      `of the frames ${direction}, ${percent(lossBefore)} are lost before repair and ${percent(lossAfter)} after`,
    ];
  });
  return repair.state === "congested" || repair.state === "limited" ? [...losses, REPAIR_STATES[repair.state]] : losses;
}

function pacingNotes({ pacing }: WanView): string[] {
  if (!pacing || pacing.rateKbps === null) return [];
  const overfull = pacing.callsExceedRate ? ", which is less than the calls alone need" : "";
  return [`the path's rate is ${whole(pacing.rateKbps)} kbit/s${overfull}`];
}

function pathNote(path: PathStatus, index: number): string {
  const { state, reason, inUse, rttMs } = path;
  const loss = worst(path.sentLoss, path.receivedLoss);
  const figures = [
    state === "up" ? state : `${state} (${reason})`,
    inUse && "in use",
    rttMs !== null && `round trip ${decimal(rttMs)} ms`,
    loss !== null && `loss ${percent(loss)}`,
  ];
  return `path ${index + 1}, to ${pathLabel(path)}, is ${figures.filter(Boolean).join(", ")}`;
}
