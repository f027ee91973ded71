import { hasSecret, inMode, relay, routed, type Setting } from "./setting.js";

export const TRAFFIC: readonly Setting[] = [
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
      ["bypass", "Take the plain route, in clear"],
      ["drop", "Drop the traffic"],
    ],
    fallback: (draft) => (hasSecret(draft) && draft.encryption === "required" ? "drop" : "bypass"),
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
];
