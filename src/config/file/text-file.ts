import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { ConfigError } from "../config-error.js";

const UNREADABLE = /[\0\ufffd]/;

/** A system error in plain words, without the call and the path that Node.js puts in its message. */
export function causeOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message;
}

/** Reads a text file in UTF-8 or UTF-16, with its line ends made LF. A ConfigError names the file and the cause. */
export function readText(path: string, maxBytes: number): string {
  let bytes: Buffer;
  try {
    bytes = readAtMost(path, maxBytes + 1);
  } catch (error) {
    throw new ConfigError(`${path}: cannot be read: ${causeOf(error)}`, { cause: error });
  }
  if (bytes.length > maxBytes) throw new ConfigError(`${path}: is larger than the limit of ${maxBytes} bytes`);
  return decodeText(bytes, path);
}

/** A pipe or a device has no size to check first. */
function readAtMost(path: string, limit: number): Buffer {
  const descriptor = openSync(path, constants.O_RDONLY);
  try {
    const stats = fstatSync(descriptor);
    const bytes = Buffer.allocUnsafe(stats.isFile() && stats.size > 0 ? Math.min(limit, stats.size) : limit);
    let length = 0;
    for (let count = -1; count !== 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
    return bytes.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** Settings begin with ASCII, so UTF-16 with no byte-order mark shows in its zero bytes (YAML 1.2 §5.2). */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** After a quote, a # may be part of a value. */
function beforeComment(line: string): string {
  const comment = line.search(/(^|\s)#/);
  return comment < 0 || /["']/.test(line.slice(0, comment)) ? line : line.slice(0, comment);
}

export function decodeText(bytes: Buffer, name: string): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
  // Guessing a code page could change a secret, so only comments may hold bytes of one.
  const line = UNREADABLE.test(text) ? text.split("\n").findIndex((each) => UNREADABLE.test(beforeComment(each))) : -1;
  if (line >= 0) throw new ConfigError(`${name}:${line + 1}: is neither UTF-8 nor UTF-16. Save the file as UTF-8`);
  return text;
}
