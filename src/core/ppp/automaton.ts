/** The state transition table of RFC 1661 §4.1, in its own abbreviations. */

export type State =
  | "Initial"
  | "Starting"
  | "Closed"
  | "Stopped"
  | "Closing"
  | "Stopping"
  | "Req-Sent"
  | "Ack-Rcvd"
  | "Ack-Sent"
  | "Opened";

export type Event =
  | "Up" //    the lower layer is up
  | "Down" //  the lower layer is down
  | "Open" //  administrative open
  | "Close" // administrative close
  | "TO+" //   timeout with counter > 0
  | "TO-" //   timeout with counter expired
  | "RCR+" //  a good Configure-Request
  | "RCR-" //  a bad Configure-Request
  | "RCA" //   Configure-Ack
  | "RCN" //   Configure-Nak or Configure-Reject
  | "RTR" //   Terminate-Request
  | "RTA" //   Terminate-Ack
  | "RUC" //   an unknown code
  | "RXJ+" //  a permitted Code-Reject or Protocol-Reject
  | "RXJ-" //  a catastrophic one
  | "RXR"; //  Echo-Request, Echo-Reply or Discard-Request

export type Action =
  | "tlu" //  This-Layer-Up
  | "tld" //  This-Layer-Down
  | "tls" //  This-Layer-Started
  | "tlf" //  This-Layer-Finished
  | "irc" //  Initialize-Restart-Count
  | "zrc" //  Zero-Restart-Count
  | "scr" //  Send-Configure-Request
  | "sca" //  Send-Configure-Ack
  | "scn" //  Send-Configure-Nak or -Reject
  | "str" //  Send-Terminate-Request
  | "sta" //  Send-Terminate-Ack
  | "scj" //  Send-Code-Reject
  | "ser"; // Send-Echo-Reply

/** The actions in order, then the next state. Null is the RFC's "-": the event cannot occur, and is ignored. */
export type Transition = readonly [...Action[], State] | null;

export const TRANSITIONS: Readonly<Record<State, Readonly<Record<Event, Transition>>>> = {
  Initial: {
    Up: ["Closed"],
    Down: null,
    Open: ["tls", "Starting"],
    Close: ["Initial"],
    "TO+": null,
    "TO-": null,
    "RCR+": null,
    "RCR-": null,
    RCA: null,
    RCN: null,
    RTR: null,
    RTA: null,
    RUC: null,
    "RXJ+": null,
    "RXJ-": null,
    RXR: null,
  },
  Starting: {
    Up: ["irc", "scr", "Req-Sent"],
    Down: null,
    Open: ["Starting"],
    Close: ["tlf", "Initial"],
    "TO+": null,
    "TO-": null,
    "RCR+": null,
    "RCR-": null,
    RCA: null,
    RCN: null,
    RTR: null,
    RTA: null,
    RUC: null,
    "RXJ+": null,
    "RXJ-": null,
    RXR: null,
  },
  Closed: {
    Up: null,
    Down: ["Initial"],
    Open: ["irc", "scr", "Req-Sent"],
    Close: ["Closed"],
    "TO+": null,
    "TO-": null,
    "RCR+": ["sta", "Closed"],
    "RCR-": ["sta", "Closed"],
    RCA: ["sta", "Closed"],
    RCN: ["sta", "Closed"],
    RTR: ["sta", "Closed"],
    RTA: ["Closed"],
    RUC: ["scj", "Closed"],
    "RXJ+": ["Closed"],
    "RXJ-": ["tlf", "Closed"],
    RXR: ["Closed"],
  },
  Stopped: {
    Up: null,
    Down: ["tls", "Starting"],
    Open: ["Stopped"],
    Close: ["Closed"],
    "TO+": null,
    "TO-": null,
    "RCR+": ["irc", "scr", "sca", "Ack-Sent"],
    "RCR-": ["irc", "scr", "scn", "Req-Sent"],
    RCA: ["sta", "Stopped"],
    RCN: ["sta", "Stopped"],
    RTR: ["sta", "Stopped"],
    RTA: ["Stopped"],
    RUC: ["scj", "Stopped"],
    "RXJ+": ["Stopped"],
    "RXJ-": ["tlf", "Stopped"],
    RXR: ["Stopped"],
  },
  Closing: {
    Up: null,
    Down: ["Initial"],
    Open: ["Stopping"],
    Close: ["Closing"],
    "TO+": ["str", "Closing"],
    "TO-": ["tlf", "Closed"],
    "RCR+": ["Closing"],
    "RCR-": ["Closing"],
    RCA: ["Closing"],
    RCN: ["Closing"],
    RTR: ["sta", "Closing"],
    RTA: ["tlf", "Closed"],
    RUC: ["scj", "Closing"],
    "RXJ+": ["Closing"],
    "RXJ-": ["tlf", "Closed"],
    RXR: ["Closing"],
  },
  Stopping: {
    Up: null,
    Down: ["Starting"],
    Open: ["Stopping"],
    Close: ["Closing"],
    "TO+": ["str", "Stopping"],
    "TO-": ["tlf", "Stopped"],
    "RCR+": ["Stopping"],
    "RCR-": ["Stopping"],
    RCA: ["Stopping"],
    RCN: ["Stopping"],
    RTR: ["sta", "Stopping"],
    RTA: ["tlf", "Stopped"],
    RUC: ["scj", "Stopping"],
    "RXJ+": ["Stopping"],
    "RXJ-": ["tlf", "Stopped"],
    RXR: ["Stopping"],
  },
  "Req-Sent": {
    Up: null,
    Down: ["Starting"],
    Open: ["Req-Sent"],
    Close: ["irc", "str", "Closing"],
    "TO+": ["scr", "Req-Sent"],
    "TO-": ["tlf", "Stopped"],
    "RCR+": ["sca", "Ack-Sent"],
    "RCR-": ["scn", "Req-Sent"],
    RCA: ["irc", "Ack-Rcvd"],
    RCN: ["irc", "scr", "Req-Sent"],
    RTR: ["sta", "Req-Sent"],
    RTA: ["Req-Sent"],
    RUC: ["scj", "Req-Sent"],
    "RXJ+": ["Req-Sent"],
    "RXJ-": ["tlf", "Stopped"],
    RXR: ["Req-Sent"],
  },
  "Ack-Rcvd": {
    Up: null,
    Down: ["Starting"],
    Open: ["Ack-Rcvd"],
    Close: ["irc", "str", "Closing"],
    "TO+": ["scr", "Req-Sent"],
    "TO-": ["tlf", "Stopped"],
    "RCR+": ["sca", "tlu", "Opened"],
    "RCR-": ["scn", "Ack-Rcvd"],
    RCA: ["scr", "Req-Sent"],
    RCN: ["scr", "Req-Sent"],
    RTR: ["sta", "Req-Sent"],
    RTA: ["Req-Sent"],
    RUC: ["scj", "Ack-Rcvd"],
    "RXJ+": ["Req-Sent"],
    "RXJ-": ["tlf", "Stopped"],
    RXR: ["Ack-Rcvd"],
  },
  "Ack-Sent": {
    Up: null,
    Down: ["Starting"],
    Open: ["Ack-Sent"],
    Close: ["irc", "str", "Closing"],
    "TO+": ["scr", "Ack-Sent"],
    "TO-": ["tlf", "Stopped"],
    "RCR+": ["sca", "Ack-Sent"],
    "RCR-": ["scn", "Req-Sent"],
    RCA: ["irc", "tlu", "Opened"],
    RCN: ["irc", "scr", "Ack-Sent"],
    RTR: ["sta", "Req-Sent"],
    RTA: ["Ack-Sent"],
    RUC: ["scj", "Ack-Sent"],
    "RXJ+": ["Ack-Sent"],
    "RXJ-": ["tlf", "Stopped"],
    RXR: ["Ack-Sent"],
  },
  Opened: {
    Up: null,
    Down: ["tld", "Starting"],
    Open: ["Opened"],
    Close: ["tld", "irc", "str", "Closing"],
    "TO+": null,
    "TO-": null,
    "RCR+": ["tld", "scr", "sca", "Ack-Sent"],
    "RCR-": ["tld", "scr", "scn", "Req-Sent"],
    RCA: ["tld", "scr", "Req-Sent"],
    RCN: ["tld", "scr", "Req-Sent"],
    RTR: ["tld", "zrc", "sta", "Stopping"],
    RTA: ["tld", "scr", "Req-Sent"],
    RUC: ["scj", "Opened"],
    "RXJ+": ["Opened"],
    "RXJ-": ["tld", "irc", "str", "Stopping"],
    RXR: ["ser", "Opened"],
  },
};

export function isNegotiating(state: State): boolean {
  return state === "Req-Sent" || state === "Ack-Rcvd" || state === "Ack-Sent";
}

export function isTerminating(state: State): boolean {
  return state === "Closing" || state === "Stopping";
}
