import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type RequestListener, type Server } from "node:http";
import { createServer as createTlsServer, Server as TlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import { createSecureContext } from "node:tls";
import { ConfigError } from "../../config/config-error.js";
import { causeOf } from "../../config/file/text-file.js";
import type { AdminConfig } from "../../config/schema/config-schema.js";
import { formatListen, parseListen } from "../../config/schema/listen.js";
import { HostError } from "../../host/host-error.js";

const MAX_CONNECTIONS = 512;
const TIMEOUTS = { requestTimeout: 10_000, headersTimeout: 10_000, connectionsCheckingInterval: 5000 };
const IDLE_MS = 75_000;

const REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: "Stop the program that has the port, which may be another tcrtp, or change admin.listen",
  EADDRNOTAVAIL: "Set admin.listen to an address of this machine",
  EACCES: "Set admin.listen to a port above 1023",
};

export interface Credentials {
  cert: Buffer;
  key: Buffer;
}

export function readCredentials({ tls }: AdminConfig): Credentials | undefined {
  if (!tls) return undefined;
  const read = (setting: keyof typeof tls): Buffer => {
    try {
      return readFileSync(tls[setting]);
    } catch (error) {
      throw new ConfigError(`admin.tls.${setting}: ${tls[setting]}: cannot be read: ${causeOf(error)}`);
    }
  };
  const credentials = { cert: read("certFile"), key: read("keyFile") };
  try {
    if (credentials.cert.length === 0 || credentials.key.length === 0) throw new Error("a file is empty");
    createSecureContext(credentials);
  } catch (error) {
    const { reason, message } = error as Error & { reason?: string };
    throw new ConfigError(
      `admin.tls: needs a certificate and its own key, both in PEM, with no passphrase (${reason ?? message})`,
    );
  }
  return credentials;
}

/** The admin port. It is taken before the host is touched, so that a second start by mistake does no harm. */
export class Listener {
  handler: RequestListener = (_, reply) => {
    reply.writeHead(503, { "content-type": "application/problem+json", "retry-after": "1" });
    reply.end(JSON.stringify({ type: "about:blank", title: "Service Unavailable", status: 503, detail: "starting" }));
  };
  private readonly server: Server;

  private constructor(credentials: Credentials | undefined) {
    this.server = credentials
      ? createTlsServer({ ...TIMEOUTS, ...credentials, handshakeTimeout: TIMEOUTS.headersTimeout })
      : createServer(TIMEOUTS);
    this.server.on("request", (request, reply) => this.handler(request, reply));
    this.server.maxConnections = MAX_CONNECTIONS;
    this.server.keepAliveTimeout = this.server.timeout = IDLE_MS;
  }

  static async open(admin: AdminConfig): Promise<Listener> {
    const listener = new Listener(readCredentials(admin));
    try {
      await once(listener.server.listen(parseListen(admin.listen)!), "listening");
    } catch (error) {
      const remedy = REMEDIES[(error as NodeJS.ErrnoException).code ?? ""] ?? "Change admin.listen";
      throw new HostError(`cannot listen on ${admin.listen}: ${causeOf(error)}. ${remedy}`);
    }
    // A failed accept, as when descriptors run out, costs that one connection.
    listener.server.on("error", () => {});
    return listener;
  }

  get url(): string {
    const { address, port } = this.server.address() as AddressInfo;
    return `${this.server instanceof TlsServer ? "https" : "http"}://${formatListen({ host: address, port })}`;
  }

  renew(credentials: Credentials | undefined): void {
    if (credentials && this.server instanceof TlsServer) this.server.setSecureContext(credentials);
  }

  close(): void {
    this.server.close();
    this.server.closeAllConnections();
  }
}
