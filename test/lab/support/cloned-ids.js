// Preloaded with --import, it makes every process choose the same connection and session IDs.
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";

const { randomBytes } = crypto;
let draws = 0;

crypto.randomBytes = (length) => {
  if (!new Error().stack.includes("/trunk/ids.js")) return randomBytes(length);
  // The series starts afresh at each turn, so the first free ID is taken however many attempts came before.
  queueMicrotask(() => (draws = 0));
  return Buffer.alloc(length, ++draws);
};
syncBuiltinESMExports();
