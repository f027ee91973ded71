import { TRUNK_DEFAULTS } from "../../../../src/core/trunk/settings.js";
import { type Draft, isStatic, type Setting, trunk } from "./setting.js";

const { l2tp, ppp } = TRUNK_DEFAULTS;
const COOKIE_BYTES = 8;

const connects = (draft: Draft): boolean => trunk(draft) && !isStatic(draft);
const staticOnly = (draft: Draft): boolean => trunk(draft) && isStatic(draft);
const logsIn = (draft: Draft): boolean => trunk(draft) && Boolean(draft["ppp.user"]?.trim());
const judges = (draft: Draft): boolean => trunk(draft) && ["chap", "pap"].includes(draft["ppp.authenticatePeer"] ?? "");

const CONNECTION: readonly Setting[] = [
  {
    path: "l2tp.digest",
    label: "Control messages",
    type: "text",
    applies: connects,
    choices: [
      ["sha1", "Signed with SHA-1"],
      ["md5", "Signed with MD5"],
      ["none", "Not signed"],
    ],
    fallback: l2tp.digest,
    hint: "Unsigned, whoever has the peer's address can use the tunnel.",
  },
  {
    path: "l2tp.dial",
    label: "Who calls",
    type: "boolean",
    applies: connects,
    choices: [
      ["true", "Either end"],
      ["false", "Only the router"],
    ],
    fallback: l2tp.dial,
  },
  {
    path: "l2tp.placeSessions",
    label: "Who places the session",
    type: "text",
    applies: connects,
    choices: [
      ["auto", "The end that called"],
      ["always", "This end"],
      ["never", "The router"],
    ],
    fallback: l2tp.placeSessions,
  },
  {
    path: "l2tp.sessions",
    label: "Sessions",
    type: "text",
    applies: connects,
    choices: [
      ["per-class", "One for each traffic class"],
      ["single", "One for all"],
    ],
    fallback: l2tp.sessions,
  },
  { path: "l2tp.remoteEndId", label: "VC ID", type: "wordOrNumber", applies: connects, placeholder: "None" },
];

const STATIC_SESSION: readonly Setting[] = [
  {
    path: "l2tp.static.localSessionId",
    label: "Static session: ID here",
    type: "number",
    applies: trunk,
    placeholder: "None",
    hint: "For a router with no control connection, as Linux is.",
  },
  { path: "l2tp.static.remoteSessionId", label: "Static session: ID there", type: "number", applies: staticOnly },
  ...(["local", "remote"] as const).map((end): Setting => ({
    path: `l2tp.static.${end}Cookie`,
    label: `Static session: cookie ${end === "local" ? "here" : "there"}`,
    type: "secret",
    applies: staticOnly,
    placeholder: "None",
    generatedBytes: COOKIE_BYTES,
  })),
];

const PPP: readonly Setting[] = [
  {
    path: "ppp.user",
    label: "PPP login",
    type: "text",
    applies: trunk,
    placeholder: "None",
    hint: "If it asks for one.",
  },
  { path: "ppp.password", label: "PPP password", type: "secret", applies: logsIn },
  {
    path: "ppp.refusePap",
    label: "Log in by",
    type: "boolean",
    applies: logsIn,
    choices: [
      ["false", "CHAP or PAP"],
      ["true", "CHAP only"],
    ],
    fallback: ppp.refusePap,
  },
  {
    path: "ppp.authenticatePeer",
    label: "The router logs in",
    type: "text",
    applies: trunk,
    choices: [
      ["none", "Not at all"],
      ["chap", "By CHAP"],
      ["pap", "By PAP"],
    ],
    fallback: ppp.authenticatePeer,
  },
  { path: "ppp.peerUser", label: "The router's login", type: "text", applies: judges, placeholder: "Any" },
  { path: "ppp.peerPassword", label: "The router's password", type: "secret", applies: judges },
  {
    path: "ppp.address",
    label: "PPP address here",
    type: "text",
    applies: trunk,
    placeholder: "None",
    hint: "Or negotiated, to be given one.",
  },
  { path: "ppp.peerAddress", label: "PPP address to give", type: "text", applies: trunk, placeholder: "None" },
];

export const ROUTERS: readonly Setting[] = [...CONNECTION, ...STATIC_SESSION, ...PPP];
