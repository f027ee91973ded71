import type { EventEmitter } from "node:events";
import { createRequire } from "node:module";
import { getSystemErrorMap } from "node:util";
import { HostError } from "../host-error.js";

// The raw-socket package, an optional dependency. It ships no types, so these are of the part that we use.

/** The native object inside a socket. Its calls are synchronous, and throw on failure. */
export interface RawWrap extends EventEmitter {
  send(bytes: Buffer, at: number, length: number, host: string, done: () => void): void;
  recv(into: Buffer, done: (bytes: Buffer, length: number, host: string) => void): void;
}

export interface RawHandle extends EventEmitter {
  readonly wrap: RawWrap;
  setOption(level: number, name: number, value: number): void;
  getOption(level: number, name: number, into: Buffer, length: number): number;
  pauseRecv(): void;
  resumeRecv(): void;
  close(): void;
}

export interface RawPackage {
  createSocket(options: { protocol: number; addressFamily: number }): RawHandle;
  readonly AddressFamily: Record<"IPv4" | "IPv6", number>;
  readonly SocketLevel: Record<"SOL_SOCKET" | "IPPROTO_IP", number>;
  readonly SocketOption: Record<"SO_RCVBUF" | "SO_SNDBUF" | "IP_TOS", number>;
}

let loaded: RawPackage | string | undefined;

function load(): RawPackage | string {
  try {
    return createRequire(import.meta.url)("raw-socket") as RawPackage;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return code === "MODULE_NOT_FOUND" ? "was not built" : `does not load (${message.split("\n", 1)[0]})`;
  }
}

export function optionalRawPackage(): RawPackage | undefined {
  loaded ??= load();
  return typeof loaded === "string" ? undefined : loaded;
}

/** `purpose` completes "... needs the raw-socket package". */
export function requireRawPackage(purpose: string): RawPackage {
  loaded ??= load();
  if (typeof loaded !== "string") return loaded;
  throw new HostError(
    `${purpose} needs the raw-socket package, which ${loaded}. ` +
      "Install a C++ compiler, make and Python, then install tcrtp again (see docs/setup/install.md)",
  );
}

/** libuv words nearly all errors as strerror does. */
const ERRNO_BY_TEXT = new Map([...getSystemErrorMap().values()].map(([name, text]) => [text, name]));
ERRNO_BY_TEXT.set("no route to host", "EHOSTUNREACH");

/** The package's errors have only strerror's text. */
export function errnoNameOf(error: unknown): string {
  const { message } = error as Error;
  return ERRNO_BY_TEXT.get(message.toLowerCase()) ?? message;
}
