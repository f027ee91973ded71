import { z } from "zod";
import { ENCRYPTION_SETTINGS } from "../../core/l2tp/types.js";
import { parseAddress } from "../../core/packet/address.js";
import {
  hasSingleSession,
  isUnauthenticated,
  MAX_PATH_MTU,
  MAX_REPEAT,
  MIN_PATH_MTU,
  SCHEMES,
  TRUNK_DEFAULTS,
} from "../../core/trunk/settings.js";
import { checkAuthentication, checkPeerAddress, requireSecret } from "./authentication-rules.js";
import { checkSecretStrength, type OnDown, withOnDown } from "./encryption-rules.js";
import { address, addressOrName, filePath, port, portList, routeList, secretText, tunnelName } from "./fields.js";
import { pathsSchema } from "./paths-schema.js";
import { relaySchema } from "./relay-schema.js";
import { pppFields, pppFileFields, routerL2tpFields } from "./router-schema.js";

const L2TP_PORT = 1701;
const MAX_REPAIR_PERCENT = 200;

const name = tunnelName.describe("The tunnel's name in the API, the metrics and the log.");
const routes = routeList.describe("The far site: sent there, and the only sources accepted from there.");
const mtu = z
  .int()
  .min(MIN_PATH_MTU)
  .max(MAX_PATH_MTU)
  .default(TRUNK_DEFAULTS.mtu)
  .describe("The largest path MTU to try.");

const match = z
  .strictObject({
    udpPorts: portList.optional().describe("Only UDP packets with one of these ports."),
    dscp: z.array(z.int().min(0).max(63)).min(1).max(64).optional().describe("Only packets with one of these DSCPs."),
  })
  .optional()
  .describe("Narrows what enters the tunnel. Other traffic keeps its plain route.");

const l2tp = z.strictObject({
  cookieBytes: z
    .literal([0, 4, 8])
    .default(TRUNK_DEFAULTS.l2tp.cookieBytes)
    .describe("The length of the cookie that frames sent to this end must carry."),
  sequencing: z
    .boolean()
    .default(TRUNK_DEFAULTS.l2tp.sequencing)
    .describe("Whether frames sent to this end are numbered."),
  digest: z
    .enum(["sha1", "md5", "none"])
    .default(TRUNK_DEFAULTS.l2tp.digest)
    .describe("The HMAC that signs control messages. none has no secret, and trusts the address in peer."),
  helloSeconds: z
    .number()
    .min(1)
    .max(3600)
    .default(TRUNK_DEFAULTS.l2tp.helloSeconds)
    .describe("The silence after which a Hello is sent."),
  maxRetransmits: z
    .int()
    .min(1)
    .max(100)
    .default(TRUNK_DEFAULTS.l2tp.maxRetransmits)
    .describe("How often a control message is sent again before the connection is given up."),
  ...routerL2tpFields,
});

const mux = z.strictObject({
  timerMs: z
    .number()
    .min(0)
    .max(1000)
    .default(TRUNK_DEFAULTS.mux.timerMs)
    .describe("Timer T: the longest that a packet waits for others. At 0, nothing waits."),
  maxSfLen: z
    .int()
    .min(1)
    .max(0x3fff)
    .optional()
    .describe("The bytes gathered before a frame leaves. It follows the path MTU unless set."),
  maxSubframeBytes: z
    .int()
    .min(1)
    .max(0x3fff)
    .optional()
    .describe("The largest packet that is multiplexed. It follows the path MTU unless set."),
});

const compression = z.strictObject({
  scheme: z
    .enum(SCHEMES)
    .default(TRUNK_DEFAULTS.compression.scheme)
    .describe("The header compression. auto takes the best that both ends have."),
  repeat: z
    .union(
      [z.literal("auto"), z.int().min(0).max(MAX_REPEAT)],
      `must be auto, or a whole number from 0 to ${MAX_REPEAT}`,
    )
    .default(TRUNK_DEFAULTS.compression.repeat)
    .describe("N of RFC 3545: how often a header change is repeated. auto follows the measured loss."),
  ipId: z
    .enum(["exact", "regenerate"])
    .default(TRUNK_DEFAULTS.compression.ipId)
    .describe("regenerate leaves out the IPv4 ID of UDP packets that have DF set."),
  payload: z
    .enum(["auto", "off"])
    .default(TRUNK_DEFAULTS.compression.payload)
    .describe("auto codes the G.711 that this end sends, without loss, where the peer can restore it."),
});

/** The settings of the protocol core, which need no host. */
export const trunkFields = z.strictObject({
  encryption: z
    .enum(ENCRYPTION_SETTINGS)
    .default(TRUNK_DEFAULTS.encryption)
    .describe("required encrypts, or stays down. optional encrypts if the peer requires it. off never does."),
  transport: z
    .enum(["ip", "udp"])
    .default(TRUNK_DEFAULTS.transport)
    .describe("L2TPv3 directly over IP (protocol 115), or over UDP, which crosses NAT."),
  maxKbps: z.number().min(1).max(100_000_000).optional().describe("Caps what the tunnel sends, in IP kbit/s."),
  staleVoiceMs: z
    .number()
    .min(0)
    .max(60_000)
    .default(TRUNK_DEFAULTS.staleVoiceMs)
    .describe("RTP that has waited in this machine for longer is dropped. At 0, none is."),
  repair: z
    .union(
      [z.enum(["auto", "off"]), z.number().min(0).max(MAX_REPAIR_PERCENT)],
      `must be auto, off, or a percentage from 0 to ${MAX_REPAIR_PERCENT}`,
    )
    .default(TRUNK_DEFAULTS.repair)
    .describe("Repair frames, from which the peer rebuilds lost ones. auto follows the measured loss."),
  pacing: z
    .enum(["auto", "off"])
    .default(TRUNK_DEFAULTS.pacing)
    .describe("auto finds the path's rate from its delay, and holds other traffic back so that voice does not queue."),
  mtu,
  l2tp: l2tp.prefault({}),
  ppp: pppFields.prefault({}),
  mux: mux.prefault({}),
  compression: compression.prefault({}),
});

const secondSecret = secretText
  .optional()
  .describe("Also accepted, so that the ends can change secrets one at a time.");

export const tcrtpFields = z.strictObject({
  name,
  kind: z.literal("tcrtp").default("tcrtp").describe("ECRTP in PPPMux in L2TPv3 (RFC 4170)."),
  peer: addressOrName.optional().describe("The far concentrator. A hub leaves it out, and waits to be called."),
  secret: secretText
    .optional()
    .describe("Shared with the far end. It authenticates the peer, and keys the encryption."),
  secondSecret,
  routes: routes.optional(),
  relay: relaySchema.optional(),
  port: port.default(L2TP_PORT).describe("The peer's UDP port."),
  localAddress: address.optional().describe("The address that frames leave from."),
  localPort: port.default(L2TP_PORT).describe("This end's UDP port."),
  onDown: z
    .enum(["bypass", "drop"])
    .optional()
    .describe(
      "Whether traffic takes the plain route while the tunnel is down. Unless set, bypass, or drop with encryption: required.",
    ),
  paths: pathsSchema.optional(),
  pathMode: z
    .enum(["failover", "duplicate"])
    .default(TRUNK_DEFAULTS.pathMode)
    .describe("failover uses the first healthy path. duplicate sends voice on all of them."),
  match,
  ...trunkFields.shape,
});

export const tmuxFields = z.strictObject({
  name,
  kind: z.literal("tmux").describe("The Transport Multiplexing Protocol (RFC 1692)."),
  routes,
  mtu,
  match,
  tmux: z
    .strictObject({
      timerMs: z.number().min(0).max(1000).default(20).describe("The longest that a segment waits for others."),
      maxSegmentBytes: z
        .int()
        .min(8)
        .max(MAX_PATH_MTU)
        .default(700)
        .describe("The largest segment that is multiplexed."),
      ports: portList.optional().describe("Only segments with one of these ports. All ports, unless set."),
    })
    .prefault({}),
});

export type TcrtpTunnelConfig = z.output<typeof tcrtpFields> & { onDown: OnDown };
export type TmuxTunnelConfig = z.output<typeof tmuxFields>;

/** Only the file may name other files: a request must not be able to make us read one. */
const tcrtpFileFields = tcrtpFields.extend({
  ppp: pppFileFields.prefault({}),
  secretFile: filePath.optional().describe("A file that holds the secret."),
  secondSecretFile: filePath.optional().describe("A file that holds the second secret."),
});

type Refinement = z.core.$RefinementCtx;

function refuse(context: Refinement, key: string, message: string): void {
  context.addIssue({ code: "custom", path: [key], message });
}

function checkTcrtp(tunnel: z.output<typeof tcrtpFields>, context: Refinement): void {
  if (!tunnel.routes && !tunnel.relay) refuse(context, "routes", "is required, unless the tunnel has a relay");
  if (tunnel.routes && tunnel.relay) refuse(context, "relay", "takes the place of routes, so give only one of them");
  if (tunnel.match && tunnel.relay) refuse(context, "match", "applies to routes, and not to a relay");
  const [peer, local] = [tunnel.peer, tunnel.localAddress].map((text) => parseAddress(text ?? ""));
  if (peer && local && peer.length !== local.length)
    refuse(context, "localAddress", "must be of the same IP version as peer");
  if (tunnel.paths?.length && !isUnauthenticated(tunnel) && hasSingleSession(tunnel))
    refuse(context, "paths", "need a session of their own, so take out l2tp.sessions: single and l2tp.remoteEndId");
  checkAuthentication(tunnel, context);
  checkPeerAddress(tunnel, context);
}

function checkSecretSources(tunnel: z.output<typeof tcrtpFileFields>, context: Refinement): void {
  requireSecret("is required, or secretFile in its place")(tunnel, context);
  for (const key of ["secret", "secondSecret"] as const) {
    if (tunnel[key] && tunnel[`${key}File`])
      refuse(context, `${key}File`, `takes the place of ${key}, so give only one of them`);
  }
}

const tmuxTunnel = tmuxFields.superRefine((tunnel, context) => {
  if (tunnel.routes.some((route) => route.includes(":")))
    refuse(context, "routes", "must be IPv4, since TMux is defined for nothing else");
});

/** A tunnel as a request gives it, and as the store keeps it. */
export const tunnelSchema = z.discriminatedUnion("kind", [
  tcrtpFields
    .superRefine(requireSecret())
    .superRefine(checkTcrtp)
    .superRefine(checkSecretStrength)
    .transform(withOnDown),
  tmuxTunnel,
]);

export const fileTunnelSchema = z.discriminatedUnion("kind", [
  tcrtpFileFields
    .superRefine(checkTcrtp)
    .superRefine(checkSecretSources)
    .superRefine(checkSecretStrength)
    .transform(withOnDown),
  tmuxTunnel,
]);
