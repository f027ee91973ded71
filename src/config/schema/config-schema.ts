import { z } from "zod";
import { addressOrName, filePath, tokenText } from "./fields.js";
import { MAX_TUNNELS } from "./limits.js";
import { isLoopback, parseListen } from "./listen.js";
import { recordsSchema } from "./records-schema.js";
import { routingSchema } from "./routing-schema.js";
import { fileTunnelSchema, type TcrtpTunnelConfig, type TmuxTunnelConfig } from "./tunnel-schema.js";

export type { TcrtpTunnelConfig, TmuxTunnelConfig };

export const DEFAULT_LISTEN = "127.0.0.1:4170";

const adminSchema = z
  .strictObject({
    listen: z
      .string()
      .refine(
        (text) => parseListen(text) !== null,
        "must be an address and a port, such as 127.0.0.1:4170 or [::1]:4170",
      )
      .default(DEFAULT_LISTEN)
      .describe("Where the API, the metrics and the dashboard are served. Port 0 takes any free port."),
    token: tokenText.optional().describe("The bearer token that may read and change everything."),
    tokenFile: filePath.optional().describe("A file that holds the token."),
    readToken: tokenText.optional().describe("The bearer token that may only read, for Prometheus and screens."),
    readTokenFile: filePath.optional().describe("A file that holds the read-only token."),
    tls: z
      .strictObject({
        certFile: filePath.describe("The certificate chain, in PEM."),
        keyFile: filePath.describe("Its private key, in PEM."),
      })
      .optional()
      .describe("Serves HTTPS in place of HTTP."),
    allowedHosts: z
      .array(addressOrName)
      .max(64)
      .default([])
      .describe("The host names by which browsers may reach the API, beside addresses and localhost."),
  })
  .superRefine((admin, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
    for (const key of ["token", "readToken"] as const) {
      if (admin[key] && admin[`${key}File`])
        refuse(`${key}File`, `takes the place of ${key}, so give only one of them`);
    }
    const listen = parseListen(admin.listen);
    if (
      listen &&
      !isLoopback(listen.host) &&
      !(admin.token ?? admin.tokenFile ?? admin.readToken ?? admin.readTokenFile)
    ) {
      refuse("listen", "is beyond loopback, where anyone could change the tunnels. Set admin.token or admin.tokenFile");
    }
  });

/** The configuration file. */
export const configSchema = z.strictObject({
  name: z
    .string()
    .regex(/^[^\p{Cc}]{1,255}$/u, "must be 1 to 255 characters on one line")
    .optional()
    .describe("This concentrator's name, which its peers see. The machine's host name, unless set."),
  stateDir: filePath
    .default("/var/lib/tcrtp")
    .describe("Where the records, and tunnels made through the API, are stored."),
  log: z
    .strictObject({
      level: z.enum(["debug", "info", "warn", "error", "silent"]).default("info").describe("The least that is logged."),
    })
    .prefault({}),
  keyLogFile: filePath.optional().describe("Logs the keys of encrypted sessions there, for tcrtp decode --keys."),
  records: recordsSchema.prefault({}),
  admin: adminSchema.prefault({}),
  routing: routingSchema.prefault({}),
  rawSockets: z
    .enum(["addon", "raw-socket"])
    .default("addon")
    .describe("What carries IP protocol 115. The raw-socket package is also used where the addon is missing."),
  tunnels: z.array(fileTunnelSchema).max(MAX_TUNNELS).prefault([]),
});

export type ConfigFile = z.output<typeof configSchema>;

/** A tunnel with its defaults filled in and its secrets read. */
export type TunnelConfig = TcrtpTunnelConfig | TmuxTunnelConfig;

export type AdminConfig = Omit<ConfigFile["admin"], "tokenFile" | "readTokenFile">;

/** The configuration with its defaults filled in, its secrets read and its paths made absolute. */
export interface Config extends Pick<
  ConfigFile,
  "stateDir" | "keyLogFile" | "records" | "log" | "routing" | "rawSockets"
> {
  name: string;
  admin: AdminConfig;
  tunnels: TunnelConfig[];
}
