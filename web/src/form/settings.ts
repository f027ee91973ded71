import { TRUNK_DEFAULTS } from "../../../src/core/trunk/settings.js";
import type { Choices } from "../components/fields.js";

/** The form's text, by each setting's path. "mode" says which of the three kinds of tunnel it describes. */
export type Draft = Readonly<Record<string, string>>;
export type Mode = "routes" | "relay" | "tmux";

export interface Setting {
  /** As in the configuration and in the API's errors. */
  path: string;
  label: string;
  type: "text" | "secret" | "number" | "list" | "numbers" | "boolean";
  section: "basics" | "traffic" | "tuning";
  applies: (draft: Draft) => boolean;
  /** What holds while the field is empty. */
  fallback?: string | number | boolean;
  choices?: Choices<string>;
  placeholder?: string;
  unit?: string;
  hint?: string;
}

const inMode =
  (...modes: Mode[]) =>
  (draft: Draft): boolean =>
    modes.includes(draft.mode as Mode);
const always = (): boolean => true;
const [trunk, routed, relay, tmux] = [
  inMode("routes", "relay"),
  inMode("routes", "tmux"),
  inMode("relay"),
  inMode("tmux"),
];
const overUdp = (draft: Draft): boolean => trunk(draft) && draft.transport === "udp";

export const TRANSPORTS: Choices<string> = [
  ["ip", "IP protocol 115"],
  ["udp", "UDP"],
];

export const SCHEME_CHOICES: Choices<string> = [
  ["auto", "The best that both ends have"],
  ["dense", "Dense"],
  ["ecrtp", "ECRTP (RFC 3545)"],
  ["crtp", "CRTP (RFC 2508)"],
  ["none", "None"],
];

const section = (name: Setting["section"], settings: Omit<Setting, "section">[]): Setting[] =>
  settings.map((setting) => ({ ...setting, section: name }));

/** The settings that the form offers. An edit leaves all others as they are. */
export const SETTINGS: readonly Setting[] = [
  ...section("basics", [
    {
      path: "name",
      label: "Name",
      type: "text",
      applies: always,
      placeholder: "site-b",
      hint: "Usually the far site's.",
    },
    {
      path: "peer",
      label: "Peer",
      type: "text",
      applies: trunk,
      placeholder: "192.0.2.2",
      hint: "Empty on a hub, which waits to be called.",
    },
    {
      path: "secret",
      label: "Secret",
      type: "secret",
      applies: trunk,
      hint: "The same at both ends. It is never shown again.",
    },
    {
      path: "transport",
      label: "Transport",
      type: "text",
      applies: trunk,
      choices: TRANSPORTS,
      fallback: TRUNK_DEFAULTS.transport,
      hint: "UDP crosses NAT. IP takes fewer bytes.",
    },
    { path: "port", label: "Peer's UDP port", type: "number", applies: overUdp, fallback: 1701 },
    { path: "localPort", label: "This end's UDP port", type: "number", applies: overUdp, fallback: 1701 },
  ]),
  ...section("traffic", [
    {
      path: "routes",
      label: "Far networks",
      type: "list",
      applies: routed,
      placeholder: "10.2.0.0/16, 10.3.0.0/16",
      hint: "Also the only sources accepted from there.",
    },
    {
      path: "onDown",
      label: "While the tunnel is down",
      type: "text",
      applies: inMode("routes"),
      choices: [
        ["bypass", "Take the plain route"],
        ["drop", "Drop the traffic"],
      ],
      fallback: "bypass",
    },
    {
      path: "relay.ports",
      label: "Relayed ports",
      type: "text",
      applies: relay,
      placeholder: "20000-20099",
      hint: "The same range at both ends.",
    },
    {
      path: "relay.address",
      label: "Listen on",
      type: "text",
      applies: relay,
      placeholder: "10.1.0.1",
      hint: "At the end where calls arrive.",
    },
    {
      path: "relay.gateway",
      label: "Gateway",
      type: "text",
      applies: relay,
      placeholder: "10.2.0.10",
      hint: "At the end that sends them on.",
    },
    {
      path: "relay.gatewayPort",
      label: "Gateway's first port",
      type: "number",
      applies: (draft) => relay(draft) && Boolean(draft["relay.gateway"]),
      hint: "Only if its numbers differ.",
    },
    {
      path: "relay.callers",
      label: "Only calls from",
      type: "list",
      applies: (draft) => relay(draft) && !draft["relay.gateway"],
      placeholder: "Any address",
      hint: "Such as 10.1.0.0/16.",
    },
  ]),
  ...section("tuning", [
    {
      path: "mux.timerMs",
      label: "Timer",
      type: "number",
      applies: trunk,
      fallback: TRUNK_DEFAULTS.mux.timerMs,
      unit: "ms",
      hint: "The longest that a packet waits for others.",
    },
    {
      path: "tmux.timerMs",
      label: "Timer",
      type: "number",
      applies: tmux,
      fallback: 20,
      unit: "ms",
      hint: "The longest that a segment waits for others.",
    },
    {
      path: "tmux.maxSegmentBytes",
      label: "Largest segment",
      type: "number",
      applies: tmux,
      fallback: 700,
      unit: "bytes",
    },
    { path: "tmux.ports", label: "Only these ports", type: "numbers", applies: tmux, placeholder: "All" },
    {
      path: "compression.scheme",
      label: "Compression",
      type: "text",
      applies: trunk,
      choices: SCHEME_CHOICES,
      fallback: TRUNK_DEFAULTS.compression.scheme,
    },
    {
      path: "compression.ipId",
      label: "IPv4 ID",
      type: "text",
      applies: trunk,
      choices: [
        ["exact", "Carry it exactly"],
        ["regenerate", "Let the far end make it up"],
      ],
      fallback: TRUNK_DEFAULTS.compression.ipId,
    },
    { path: "maxKbps", label: "Bandwidth cap", type: "number", applies: trunk, placeholder: "None", unit: "kbit/s" },
    {
      path: "staleVoiceMs",
      label: "Drop voice older than",
      type: "number",
      applies: trunk,
      fallback: TRUNK_DEFAULTS.staleVoiceMs,
      unit: "ms",
      hint: "RTP that a stall has held up for longer is dropped. At 0, none is.",
    },
    {
      path: "l2tp.cookieBytes",
      label: "Cookie",
      type: "number",
      applies: trunk,
      choices: [
        ["8", "8 bytes"],
        ["4", "4 bytes"],
        ["0", "None"],
      ],
      fallback: TRUNK_DEFAULTS.l2tp.cookieBytes,
    },
    {
      path: "l2tp.sequencing",
      label: "Sequencing",
      type: "boolean",
      applies: trunk,
      choices: [
        ["true", "On"],
        ["false", "Off"],
      ],
      fallback: TRUNK_DEFAULTS.l2tp.sequencing,
    },
    {
      path: "mtu",
      label: "Largest path MTU",
      type: "number",
      applies: always,
      fallback: TRUNK_DEFAULTS.mtu,
      unit: "bytes",
    },
    { path: "localAddress", label: "Send from", type: "text", applies: trunk, placeholder: "Any address" },
    {
      path: "match.udpPorts",
      label: "Only UDP ports",
      type: "numbers",
      applies: inMode("routes"),
      placeholder: "All traffic",
      hint: "Such as 16384-32767.",
    },
    {
      path: "match.dscp",
      label: "Only DSCP",
      type: "numbers",
      applies: inMode("routes"),
      placeholder: "All traffic",
      hint: "Such as 46.",
    },
  ]),
];
