// The entry of the thread that holds the records' file. It is the only one that waits for that disk.
import { constants, setPriority } from "node:os";
import { setFlagsFromString } from "node:v8";
import { parentPort, workerData } from "node:worker_threads";
import { connect } from "../loop/rpc.js";

/** About the bytes of a WebAssembly function that run before it is optimised. */
const TIERING_BUDGET = { usual: 1_800_000, patient: 2_000_000_000 };

try {
  // On Linux a priority belongs to one thread. Elsewhere it would slow the packet loop too. Any lower, and this thread
  // could be left waiting while it holds one of the process's locks.
  if (process.platform === "linux") setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
} catch {
  // It is lower already, or a sandbox forbids the call.
}

// V8 would optimise SQLite's interpreter at once, for 0.7 s of CPU beside the calls and 50 MB. A module takes its budget
// when it is loaded, so this one waits until searches have earned it, and the G.711 coder does not.
setFlagsFromString(`--wasm-tiering-budget=${TIERING_BUDGET.patient}`);
const { Archive } = await import("./archive/archive.js");
setFlagsFromString(`--wasm-tiering-budget=${TIERING_BUDGET.usual}`);

connect(parentPort!, new Archive(workerData as string));
