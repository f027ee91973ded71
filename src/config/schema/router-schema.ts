import { z } from "zod";
import { parseAddress } from "../../core/packet/address.js";
import { MAX_FIELD_BYTES } from "../../core/ppp/authentication/fields.js";
import { TRUNK_DEFAULTS } from "../../core/trunk/settings.js";
import { filePath, TEXT_OR_NUMBER } from "./fields.js";

// The settings that other vendors' routers call for. Two tcrtp ends need none of them.

const MAX_ID = 0xffffffff;
const END_ID_RULE = `must be a whole number from 0 to ${MAX_ID}, or text of 1 to ${MAX_FIELD_BYTES} bytes`;
export const PPP_FIELD_RULE = `is longer than the ${MAX_FIELD_BYTES} bytes that PPP has room for`;

export function fitsPppField(text: string): boolean {
  return Buffer.byteLength(text) <= MAX_FIELD_BYTES;
}

const sessionId = z.int().min(1).max(MAX_ID);
const cookie = z
  .string()
  .regex(/^([\dA-Fa-f]{8}){1,2}$/, "must be 8 or 16 hexadecimal digits")
  .meta({ writeOnly: true });

export const routerL2tpFields = {
  dial: z
    .boolean()
    .default(TRUNK_DEFAULTS.l2tp.dial)
    .describe("Whether this end calls peer. At false it waits for peer to call."),
  sessions: z
    .enum(["per-class", "single"])
    .default(TRUNK_DEFAULTS.l2tp.sessions)
    .describe("A session for each DSCP, or one for all. With remoteEndId or static there is always one."),
  placeSessions: z
    .enum(["auto", "always", "never"])
    .default(TRUNK_DEFAULTS.l2tp.placeSessions)
    .describe("Whether this end asks for sessions. auto leaves the first to the end that dialled."),
  remoteEndId: z
    .union(
      [
        z.int(END_ID_RULE).min(0, END_ID_RULE).max(MAX_ID, END_ID_RULE),
        z.string().refine((text) => text !== "" && fitsPppField(text), END_ID_RULE),
      ],
      END_ID_RULE,
    )
    .register(TEXT_OR_NUMBER)
    .optional()
    .describe("The circuit, which routers call the VC ID. A number is sent as four octets, and text as it is."),
  static: z
    .strictObject({
      localSessionId: sessionId.describe("The Session ID in frames to this end."),
      remoteSessionId: sessionId.describe("The Session ID in frames to the peer."),
      localCookie: cookie.optional().describe("The cookie in frames to this end."),
      remoteCookie: cookie.optional().describe("The cookie in frames to the peer."),
    })
    .optional()
    .describe("One configured session, with no control connection and no secret."),
};

const pppName = z.string().min(1).refine(fitsPppField, PPP_FIELD_RULE);
const pppPassword = z.string().min(1).refine(fitsPppField, PPP_FIELD_RULE).meta({ writeOnly: true });
const isHostAddress = (text: string): boolean => parseAddress(text)?.length === 4 && text !== "0.0.0.0";

export const pppFields = z.strictObject({
  user: pppName.optional().describe("The name by which this end logs in, if the peer asks for PAP or CHAP."),
  password: pppPassword.optional().describe("Its password."),
  refusePap: z
    .boolean()
    .default(TRUNK_DEFAULTS.ppp.refusePap)
    .describe("Whether to log in by CHAP only, since PAP sends the password as it is."),
  authenticatePeer: z
    .enum(["none", "chap", "pap"])
    .default(TRUNK_DEFAULTS.ppp.authenticatePeer)
    .describe("How the peer must log in."),
  peerUser: pppName.optional().describe("The name that the peer must give. Any, unless set."),
  peerPassword: pppPassword.optional().describe("The password that the peer must know."),
  address: z
    .string()
    .refine((text) => text === "negotiated" || isHostAddress(text), "must be an IPv4 address, or negotiated")
    .optional()
    .describe("This end's address in IPCP. negotiated asks the peer for one."),
  peerAddress: z
    .string()
    .refine(isHostAddress, "must be an IPv4 address")
    .optional()
    .describe("The address that IPCP gives the peer."),
});

export const pppFileFields = pppFields.extend({
  passwordFile: filePath.optional().describe("A file that holds the password."),
  peerPasswordFile: filePath.optional().describe("A file that holds the peer's password."),
});
