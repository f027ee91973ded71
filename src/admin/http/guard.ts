import { createHash, timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { Logger } from "pino";
import type { AdminConfig } from "../../config/schema/config-schema.js";
import { Refusal } from "../api/refusal.js";
import type { Role } from "../api/schemas.js";
import { LoginLimiter, MAX_FAILURES } from "./login-limiter.js";

declare module "fastify" {
  interface FastifyContextConfig {
    /** A route needs a token unless it says otherwise. A probe also answers under any host name. */
    access?: "probe" | "page";
  }
  interface FastifyRequest {
    role: Role;
  }
}

export function needsToken({ token, readToken }: AdminConfig): boolean {
  return (token ?? readToken) !== undefined;
}

/** Decides who may make each request, before its body is read. */
export class Guard {
  readonly logins = new LoginLimiter();

  constructor(
    private readonly settings: () => AdminConfig,
    private readonly log: Logger,
  ) {}

  admit(request: FastifyRequest, reply: FastifyReply): void {
    const { access } = request.routeOptions.config;
    if (access === "probe") return;
    this.refuseOtherSites(request);
    if (access === "page") return;
    request.role = this.roleOf(request, reply);
    if (request.role === "read" && request.method !== "GET" && request.method !== "HEAD")
      throw new Refusal(403, "this token may only read. Changes need the one in admin.token");
  }

  /** A page can reach loopback by pointing its own name there, which Host shows, or openly, which Origin shows. */
  private refuseOtherSites({ headers: { host = "", origin } }: FastifyRequest): void {
    const name = canonical(host.replace(/:\d*$/, "").replace(/^\[(.*)\]$/, "$1"));
    if (!isIP(name) && name !== "localhost" && !this.settings().allowedHosts.map(canonical).includes(name))
      throw new Refusal(403, "the Host header names another site. Use an address, or add it to admin.allowedHosts");
    if (origin !== undefined && origin.replace(/^https?:\/\//, "").toLowerCase() !== host.toLowerCase())
      throw new Refusal(403, "the Origin header differs from Host: pages of other sites may not use this API");
  }

  private roleOf({ headers, ip: client = "" }: FastifyRequest, reply: FastifyReply): Role {
    const settings = this.settings();
    if (!needsToken(settings)) return "admin";
    const now = performance.now();
    // The right token waits too. Otherwise the answer would still tell a guess that is right from one that is wrong.
    const wait = this.logins.secondsToWait(client, now);
    if (wait > 0) {
      reply.header("retry-after", wait);
      throw new Refusal(429, `too many wrong tokens came from this address. Try again in ${wait} s`);
    }
    const given = /^Bearer +(.+)$/i.exec(headers.authorization ?? "")?.[1];
    if (given !== undefined) {
      const [isAdmin, isReader] = [matches(given, settings.token), matches(given, settings.readToken)];
      if (isAdmin || isReader) return isAdmin ? "admin" : "read";
      const failures = this.logins.fail(client, now);
      if (failures === 1) this.log.warn({ client }, "wrong token");
      if (failures === MAX_FAILURES) this.log.warn({ client }, "too many wrong tokens");
    }
    reply.header("www-authenticate", 'Bearer realm="tcrtp"');
    throw new Refusal(401, given ? "the token is wrong" : "a token is needed, as Authorization: Bearer TOKEN");
  }
}

function canonical(hostName: string): string {
  return hostName.toLowerCase().replace(/\.$/, "");
}

/** Digests have one length, so the time taken says nothing of the token's. */
function matches(given: string, token: string | undefined): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return token !== undefined && timingSafeEqual(digest(given), digest(token));
}
