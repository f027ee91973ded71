import { NO_REPAIR } from "../../repair/repair-status.js";
import { NO_PACING } from "../pacing/pacing-status.js";
import type { TrunkStatus } from "../status.js";

/** For a tunnel that has none of these: TMux, or one that is not running. */
export const NO_EXTENSIONS: Pick<TrunkStatus, "keyChanges" | "repair" | "pacing" | "paths"> = {
  keyChanges: 0,
  repair: NO_REPAIR,
  pacing: NO_PACING,
  paths: [],
};
