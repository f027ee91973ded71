// The entry of the thread that reads the file for one reload.
import { parentPort } from "node:worker_threads";
import { connect } from "../loop/rpc.js";
import { readConfig } from "./config-reader.js";

connect(parentPort!, { readConfig });
