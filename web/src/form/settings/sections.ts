import { BASICS } from "./basics.js";
import { ROUTERS } from "./routers.js";
import type { Setting } from "./setting.js";
import { TRAFFIC } from "./traffic.js";
import { TUNING } from "./tuning.js";
import { WAN } from "./wan.js";

export interface Section {
  /** A section with a title is folded away under it. */
  title?: string;
  settings: readonly Setting[];
}

export const SECTIONS: readonly Section[] = [
  { settings: BASICS },
  { settings: TRAFFIC },
  { title: "Repair, pacing and paths", settings: WAN },
  { title: "More settings", settings: TUNING },
  { title: "For another vendor's router", settings: ROUTERS },
];

/** The settings that the form offers. An edit leaves all others as they are. */
export const SETTINGS: readonly Setting[] = SECTIONS.flatMap(({ settings }) => settings);
