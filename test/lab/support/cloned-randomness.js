// Preloaded with --import, it gives every process the same random numbers, as clones of one disk image might have.
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";

// Each length has its own series, so that a draw for another purpose does not shift the rest.
const draws = new Map();

crypto.randomBytes = (length) => {
  draws.set(length, (draws.get(length) ?? 0) + 1);
  return crypto
    .createHash("shake128", { outputLength: length })
    .update(`${length} ${draws.get(length)}`)
    .digest();
};
syncBuiltinESMExports();
