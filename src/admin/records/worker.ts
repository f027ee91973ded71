// The entry of the thread that holds the records' file. It is the only one that waits for that disk.
import { constants, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { connect } from "../loop/rpc.js";
import { Archive } from "./archive/archive.js";

try {
  // On Linux a priority belongs to one thread. Elsewhere it would slow the packet loop too.
  if (process.platform === "linux") setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
} catch {
  // It is lower already, or a sandbox forbids the call.
}

connect(parentPort!, new Archive(workerData as string));
