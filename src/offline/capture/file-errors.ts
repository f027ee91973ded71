import { getSystemErrorMap } from "node:util";
import { CaptureError } from "./records.js";

/** Words the operating system's refusal for people. Any other error is given back as it is. */
export function explainFileError(error: unknown, verb: "read" | "write", path: string): unknown {
  const { errno, syscall } = error as NodeJS.ErrnoException;
  if (errno === undefined || syscall === undefined) return error;
  return new CaptureError(`cannot ${verb} ${path}: ${getSystemErrorMap().get(errno)?.[1] ?? `error ${errno}`}`);
}
