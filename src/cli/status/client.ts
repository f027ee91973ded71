import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { request as requestSecurely } from "node:https";
import { json } from "node:stream/consumers";
import { connect, type TLSSocket } from "node:tls";
import { z } from "zod";
import {
  type Overview,
  overviewSchema,
  problemSchema,
  tunnelPageSchema,
  type TunnelView,
} from "../../admin/api/schemas.js";
import { causeOf } from "../../config/file/text-file.js";
import { MAX_TUNNELS } from "../../config/schema/limits.js";
import { CliError } from "../common/cli-error.js";
import { printable } from "./table.js";
import type { Target } from "./target.js";

const TIMEOUT_MS = 15_000;

export async function fetchStatus(target: Target): Promise<{ overview: Overview; tunnels: TunnelView[] }> {
  // Only the outline is checked, so that a concentrator of another version can be read too.
  const overviewOutline = overviewSchema.pick({ name: true, version: true, uptimeSeconds: true, tunnels: true });
  const pageOutline = tunnelPageSchema.extend({ tunnels: z.array(z.object({ name: z.string(), state: z.string() })) });
  const overview = await get<Overview>(target, "api/v1/overview", overviewOutline);
  const { tunnels } = await get<{ tunnels: TunnelView[] }>(target, `api/v1/tunnels?limit=${MAX_TUNNELS}`, pageOutline);
  return { overview, tunnels };
}

export async function get<Body>(target: Target, path: string, outline: z.ZodType): Promise<Body> {
  const body = await json(await open(target, path, AbortSignal.timeout(TIMEOUT_MS))).catch(() => undefined);
  if (outline.safeParse(body).success) return body as Body;
  throw new CliError(`${target.url.origin} does not answer as tcrtp does (200)`, 1);
}

/** For a reply that may be long. Only its beginning has a time limit. */
export async function getStream(target: Target, path: string): Promise<IncomingMessage> {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), TIMEOUT_MS);
  return open(target, path, patience.signal).finally(() => clearTimeout(timer));
}

async function open(target: Target, path: string, signal: AbortSignal): Promise<IncomingMessage> {
  const { origin } = target.url;
  const reply = await send(target, path, signal).catch((error: NodeJS.ErrnoException) => {
    const cause = signal.aborted ? `no answer in ${TIMEOUT_MS / 1000} s` : printable(causeOf(error).trim());
    const hint =
      error.code === "ECONNREFUSED" ? ". Is tcrtp running? If it listens elsewhere, give --config or --url" : "";
    throw new CliError(`cannot reach ${origin}: ${cause}${hint}`, 1);
  });
  if (reply.statusCode === 200) return reply;
  const body = await json(reply).catch(() => undefined);
  const detail = problemSchema.safeParse(body).data?.detail;
  if (detail === undefined) throw new CliError(`${origin} does not answer as tcrtp does (${reply.statusCode})`, 1);
  if (reply.statusCode === 401 && target.token === undefined)
    throw new CliError(`${origin} needs a token. Give --config or --token-file, or set TCRTP_TOKEN`, 1);
  throw new CliError(`${origin}: ${printable(detail)}`, 1);
}

async function send({ url, token, fingerprint }: Target, path: string, signal: AbortSignal): Promise<IncomingMessage> {
  const socket = fingerprint === undefined ? undefined : await connectPinned(url, fingerprint, signal);
  const sent = (url.protocol === "https:" ? requestSecurely : request)(new URL(path, url), {
    signal,
    headers: { connection: "close", ...(token && { authorization: `Bearer ${token}` }) },
    ...(socket && { createConnection: () => socket }),
  });
  const [reply] = (await once(sent.end(), "response")) as [IncomingMessage];
  return reply;
}

/** The certificate is compared before anything is sent, the token least of all. */
async function connectPinned(url: URL, fingerprint: string, signal: AbortSignal): Promise<TLSSocket> {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const socket = connect({ host, port: Number(url.port || 443), rejectUnauthorized: false });
  try {
    await once(socket, "secureConnect", { signal });
    if (socket.getPeerCertificate().fingerprint256 === fingerprint) return socket;
    throw new Error("its certificate is not the one in admin.tls.certFile. After a renewal, send it SIGHUP");
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
