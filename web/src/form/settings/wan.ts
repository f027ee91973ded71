import { MAX_LISTED_PATHS, TRUNK_DEFAULTS } from "../../../../src/core/trunk/settings.js";
import { type Draft, overUdp, type Setting, trunk } from "./setting.js";

const FURTHER_PATHS = Array.from({ length: MAX_LISTED_PATHS - 1 }, (_, index) => index);

const hasPath = (draft: Draft, index: number): boolean => Boolean(draft[`paths.${index}.peer`]?.trim());

/** A path's fields appear once it has a peer, and with them the next path's first. */
function pathSettings(index: number): Setting[] {
  const [at, name] = [`paths.${index}`, `Path ${index + 2}`];
  const offered = (draft: Draft): boolean =>
    trunk(draft) && (index === 0 || FURTHER_PATHS.slice(index - 1).some((each) => hasPath(draft, each)));
  const given = (draft: Draft): boolean => trunk(draft) && hasPath(draft, index);
  return [
    {
      path: `${at}.peer`,
      label: `${name}: address`,
      type: "text",
      applies: offered,
      placeholder: "None",
      hint: "Another address of the same far end.",
    },
    { path: `${at}.localAddress`, label: `${name}: source`, type: "text", applies: given, placeholder: "Any address" },
    { path: `${at}.device`, label: `${name}: device`, type: "text", applies: given, placeholder: "As routed" },
    {
      path: `${at}.port`,
      label: `${name}: UDP port`,
      type: "number",
      applies: (draft) => given(draft) && overUdp(draft),
      placeholder: "The tunnel's",
    },
  ];
}

export const WAN: readonly Setting[] = [
  {
    path: "repair",
    label: "Repair",
    type: "wordOrNumber",
    applies: trunk,
    fallback: TRUNK_DEFAULTS.repair,
    hint: "auto follows the loss. Or off, or a percentage.",
  },
  {
    path: "pacing",
    label: "Pacing",
    type: "text",
    applies: trunk,
    choices: [
      ["auto", "Find the link's rate"],
      ["off", "Off"],
    ],
    fallback: TRUNK_DEFAULTS.pacing,
    hint: "On a full link, calls go first.",
  },
  {
    path: "pathMode",
    label: "With several paths",
    type: "text",
    applies: trunk,
    choices: [
      ["failover", "Use the first healthy one"],
      ["duplicate", "Send voice on all"],
    ],
    fallback: TRUNK_DEFAULTS.pathMode,
  },
  ...FURTHER_PATHS.flatMap(pathSettings),
];
