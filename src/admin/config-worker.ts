// The entry of the thread that reads the file for one reload.
import { parentPort } from "node:worker_threads";
import { readConfig } from "./config-reader.js";
import { connect } from "./rpc.js";

connect(parentPort!, { readConfig });
