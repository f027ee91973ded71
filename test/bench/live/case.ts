import type { Column, Table } from "../common/table.js";

export interface Flags {
  calls: number;
  seconds: number;
  runs: number;
  speech?: string;
  set: string[];
  tunnels: number;
  minutes: number;
}

export interface Case {
  description: string;
  /** The sizes that it takes as flags. One that plays calls also takes --speech. */
  defaults: Partial<Record<"calls" | "seconds" | "runs" | "tunnels" | "minutes", number>>;
  run(flags: Flags): Promise<Table>;
}

/** The columns for the figures of a playing. */
export const COLUMNS = {
  bytes: ["wanBytes", "WAN bytes a packet", 1],
  cpu: ["cpuMicroseconds", "CPU, µs a packet", 1],
  median: ["p50Ms", "Median delay, ms", 1],
  p99: ["p99Ms", "p99 delay, ms", 1],
  lost: ["lostPercent", "Lost, %", 2],
  wrong: ["wrong", "Wrong", 0],
} as const satisfies Record<string, Column>;

/** A table's first column, whose title says what was played. */
export function nameColumn({ calls, speech }: Flags, bound = ""): Column {
  return ["name", `${bound}${calls.toLocaleString("en-US")} ${speech ? `G.711 calls (${speech})` : "G.729 calls"}`];
}
