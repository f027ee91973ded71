import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { HostError } from "../host-error.js";

export type Family = 4 | 6;

/** The C addon. Every function gives a negative errno on failure. `table` is a DatagramTable's words. */
export interface Native {
  /** Makes a TUN device that lasts as long as the descriptor. */
  openTun(name: Buffer): number;
  /** Reads a packet into each slot, until the device is empty or there is no room, and gives the count. */
  readPackets(fd: number, bytes: Buffer, bounds: Int32Array, slotBytes: number): number;
  /** Gives how many were taken. */
  writePackets(fd: number, bytes: Buffer, bounds: Int32Array, count: number): number;
  /** A UDP socket for protocol 17, and a raw one for any other. */
  openSocket(family: Family, protocol: number): number;
  /** Binds to the first row's remote address. */
  bind(fd: number, table: Int32Array): number;
  /** Connects to the first row's remote address, and fills in the local one that the kernel chose. */
  connect(fd: number, table: Int32Array): number;
  setOption(fd: number, level: number, name: number, value: number): number;
  getOption(fd: number, level: number, name: number, value: Uint32Array): number;
  /** Splits `bytes` evenly among the table's rows, and gives how many it filled. */
  receiveDatagrams(fd: number, bytes: Buffer, table: Int32Array, fromErrorQueue: 0 | 1): number;
  /** Gives how many failed. Their rows say why. */
  sendDatagrams(fd: number, bytes: Buffer, table: Int32Array, count: number): number;
  deviceIndex(name: Buffer): number;
  /** An rtnetlink socket. `groups` has a bit for each kind of notice that it is to get. */
  openNetlink(groups: number): number;
  /** Calls back on each turn of the event loop while the descriptor is readable or has an error. */
  watch(fd: number, callback: (hasError: boolean) => void): number;
  setWatching(fd: number, on: 0 | 1): number;
  openTimer(): number;
  /** The timer is readable from when it expires until it is armed again. */
  armTimer(fd: number, delayMs: number): number;
  /** Also ends a watch. */
  close(fd: number): number;
}

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

let loaded: Native | string | undefined;

function load(): Native | string {
  const addon = pathOf("../../../build/tcrtp.node");
  if (!existsSync(addon)) return "was not built";
  try {
    return createRequire(import.meta.url)(addon) as Native;
  } catch (error) {
    return `does not load (${(error as Error).message})`;
  }
}

export function optionalNative(): Native | undefined {
  loaded ??= load();
  return typeof loaded === "string" ? undefined : loaded;
}

/** `purpose` completes "... needs the native addon". */
export function requireNative(purpose: string): Native {
  loaded ??= load();
  if (typeof loaded !== "string") return loaded;
  if (process.platform !== "linux") throw new HostError(`${purpose} needs Linux. Use a relay with transport: udp`);
  throw new HostError(
    `${purpose} needs the native addon, which ${loaded}. Install a C compiler (apt-get install build-essential), ` +
      `then run: node ${pathOf("../../../src/host/addon/build.js")} (see docs/setup/install.md)`,
  );
}
