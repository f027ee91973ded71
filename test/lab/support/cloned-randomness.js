// Preloaded with --import, it gives every process the same random numbers, as clones of one disk image might have.
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";

// Each length has its own series, so that a draw for another purpose does not shift the rest.
const draws = new Map();

crypto.randomFillSync = (target) => {
  const bytes = new Uint8Array(target.buffer, target.byteOffset, target.byteLength);
  draws.set(bytes.length, (draws.get(bytes.length) ?? 0) + 1);
  const seed = `${bytes.length} ${draws.get(bytes.length)}`;
  bytes.set(crypto.createHash("shake128", { outputLength: bytes.length }).update(seed).digest());
  return target;
};
syncBuiltinESMExports();
