import { TRUNK_DEFAULTS } from "../../../../src/core/trunk/settings.js";
import type { Choices } from "../../components/fields.js";
import { always, hasSecret, overUdp, type Setting, trunk } from "./setting.js";

export const TRANSPORTS: Choices<string> = [
  ["ip", "IP protocol 115"],
  ["udp", "UDP"],
];

export const BASICS: readonly Setting[] = [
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
    applies: hasSecret,
    hint: "The same at both ends. It is never shown again.",
  },
  {
    path: "encryption",
    label: "Encryption",
    type: "text",
    applies: hasSecret,
    choices: [
      ["required", "Required"],
      ["optional", "If the far end requires it"],
      ["off", "Off"],
    ],
    fallback: TRUNK_DEFAULTS.encryption,
    hint: "It needs tcrtp at the far end.",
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
];
