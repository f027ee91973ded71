import { createHash, timingSafeEqual } from "node:crypto";
import type { Expectation } from "./role.js";

/** One octet counts a name, a password or a value. */
export const MAX_FIELD_BYTES = 255;

export function counted(field: Buffer): Buffer {
  return Buffer.concat([Buffer.of(field.length), field]);
}

/** The first field, and what follows it. Null if its count runs past the end. */
export function readCounted(data: Buffer): [field: Buffer, rest: Buffer] | null {
  const end = 1 + (data[0] ?? Infinity);
  return end <= data.length ? [data.subarray(1, end), data.subarray(end)] : null;
}

/** Hashing first hides the lengths, too. */
export function sameSecret(a: Buffer, b: Buffer): boolean {
  const digest = (bytes: Buffer): Buffer => createHash("sha256").update(bytes).digest();
  return timingSafeEqual(digest(a), digest(b));
}

export function isExpectedUser(name: Buffer, { user }: Expectation): boolean {
  return user === undefined || name.equals(Buffer.from(user));
}
