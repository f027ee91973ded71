// Read from /proc, since starting a program to ask would disturb the calls.
import { readdirSync, readFileSync } from "node:fs";

const ETHERNET_HEADER_BYTES = 14;

/** All threads' time on a CPU, the kernel's work for them included. */
export function cpuMicroseconds(pids: readonly number[]): number {
  const threads = pids.flatMap((pid) => readdirSync(`/proc/${pid}/task`).map((id) => `/proc/${pid}/task/${id}`));
  return threads.reduce((sum, thread) => sum + parseInt(readFileSync(`${thread}/schedstat`, "latin1")) / 1000, 0);
}

export function megabytes(pid: number, which: "now" | "peak"): number {
  const field = which === "now" ? /^VmRSS:\s*(\d+)/m : /^VmHWM:\s*(\d+)/m;
  return (1024 * Number(field.exec(readFileSync(`/proc/${pid}/status`, "latin1"))![1])) / 1e6;
}

/** IP bytes in both directions, on the WAN device of the host that the process runs on. */
export function wanBytes(pid: number): number {
  const [, line] = /^\s*wan:\s*(.*)$/m.exec(readFileSync(`/proc/${pid}/net/dev`, "latin1"))!;
  const counters = line!.split(/\s+/).map(Number);
  const ipBytes = (at: number): number => counters[at]! - ETHERNET_HEADER_BYTES * counters[at + 1]!;
  return ipBytes(0) + ipBytes(8);
}
