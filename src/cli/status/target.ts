import { X509Certificate } from "node:crypto";
import { ConfigError, loadConfig, readSecretFile } from "../../config/file/load.js";
import { readText } from "../../config/file/text-file.js";
import { DEFAULT_LISTEN } from "../../config/schema/config-schema.js";
import { TOKEN_PATTERN, TOKEN_RULE } from "../../config/schema/fields.js";
import { MAX_FILE_BYTES } from "../../config/schema/limits.js";
import { formatListen, parseListen } from "../../config/schema/listen.js";
import { CliError } from "../common/cli-error.js";

export interface TargetFlags {
  config?: string;
  url?: string;
  tokenFile?: string;
}

export interface Target {
  url: URL;
  token?: string | undefined;
  /** The one certificate to accept, whatever its names and its issuer. */
  fingerprint?: string | undefined;
}

const LOOPBACK_FOR: Readonly<Record<string, string>> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

export function targetOf({ config, url, tokenFile }: TargetFlags): Target {
  try {
    const target = config === undefined ? { url: parseUrl(url ?? DEFAULT_LISTEN) } : configuredTarget(config);
    const token = tokenFile === undefined ? process.env.TCRTP_TOKEN?.trim() : readSecretFile(tokenFile);
    if (token && !TOKEN_PATTERN.test(token)) throw new CliError(`the token ${TOKEN_RULE}`, 2);
    return { ...target, ...(token && { token }) };
  } catch (error) {
    throw error instanceof ConfigError ? new CliError(error.message, 2) : error;
  }
}

function parseUrl(text: string): URL {
  const full = (text.includes("://") ? text : `http://${text}`).replace(/\/*$/, "/");
  if (/^https?:/i.test(full) && URL.canParse(full)) return new URL(full);
  throw new CliError(`--url must be an address such as http://${DEFAULT_LISTEN}`, 2);
}

function configuredTarget(path: string): Target {
  const { listen, tls, token, readToken } = loadConfig(path).admin;
  const { host, port } = parseListen(listen)!;
  if (port === 0) throw new CliError(`${path}: admin.listen has port 0. Give --url, from the log's "ready" line`, 2);
  return {
    url: new URL(`${tls ? "https" : "http"}://${formatListen({ host: LOOPBACK_FOR[host] ?? host, port })}`),
    token: readToken ?? token,
    fingerprint: tls && fingerprintOf(tls.certFile),
  };
}

function fingerprintOf(certFile: string): string {
  const pem = readText(certFile, MAX_FILE_BYTES);
  try {
    return new X509Certificate(pem).fingerprint256;
  } catch {
    throw new CliError(`${certFile}: is not a certificate in PEM`, 2);
  }
}
