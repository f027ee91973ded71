import { closeSync, openSync, readSync } from "node:fs";
import { run } from "./run.js";

const MAGIC = "\x7fELF";
const OFFSET = { class: 4, machine: 18 };
const HEADER_BYTES = 20;

/** The word size and the processor, or nothing if the file is not ELF. */
function targetOf(file: string): string | undefined {
  const header = Buffer.alloc(HEADER_BYTES);
  const descriptor = openSync(file, "r");
  readSync(descriptor, header);
  closeSync(descriptor);
  if (header.toString("latin1", 0, MAGIC.length) !== MAGIC) return undefined;
  return `${header[OFFSET.class]}/${header.readUInt16LE(OFFSET.machine)}`;
}

export function isElf(file: string): boolean {
  return targetOf(file) !== undefined;
}

export function neededLibraries(file: string): string[] {
  return run("readelf", ["--dynamic", file]).match(/(?<=\(NEEDED\).*\[).+(?=\])/g) ?? [];
}

/** Whether it is for this processor and glibc. A package from npm may hold binaries for a dozen systems. */
export function suitsThisSystem(file: string): boolean {
  if (targetOf(file) !== targetOf(process.execPath)) return false;
  return !neededLibraries(file).some((library) => /musl|^libc\.so$/.test(library));
}
