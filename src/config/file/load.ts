import { hostname } from "node:os";
import { dirname, resolve } from "node:path";
import { formatPrefix, networkOf, parsePrefix } from "../../core/packet/prefix.js";
import { ConfigError, type Finding, formatFinding, type Path } from "../config-error.js";
import { explain } from "../explain.js";
import { UNAUTHENTICATED_WARNING } from "../schema/authentication-rules.js";
import {
  type AdminConfig,
  type Config,
  type ConfigFile,
  configSchema,
  type TcrtpTunnelConfig,
  type TunnelConfig,
} from "../schema/config-schema.js";
import { STRONG_SECRET_RULE, weakSecretsOf } from "../schema/encryption-rules.js";
import { TOKEN_PATTERN, TOKEN_RULE } from "../schema/fields.js";
import { MAX_FILE_BYTES, MAX_SECRET_LENGTH, MAX_TUNNELS } from "../schema/limits.js";
import { isLoopback, parseListen } from "../schema/listen.js";
import { fitsPppField, PPP_FIELD_RULE } from "../schema/router-schema.js";
import { isRecord } from "../schema/shape.js";
import { SettingsDocument } from "./document.js";
import { RouteClaims } from "./route-claims.js";
import { readText } from "./text-file.js";
import { tidy } from "./tidy.js";

export { ConfigError };

const MAX_FINDINGS_SHOWN = 10;
const ADVISED_SECRET_LENGTH = 16;

type PppFile = Extract<ConfigFile["tunnels"][number], { kind: "tcrtp" }>["ppp"];

export type Warn = (message: string) => void;

/** Reads a YAML or JSON file, and the secret files that it names. A ConfigError gives the line and the cause. */
export function loadConfig(path: string, warn: Warn = () => {}): Config {
  return parseConfig(readText(path, MAX_FILE_BYTES), path, warn);
}

export function parseConfig(text: string, path: string, warn: Warn = () => {}): Config {
  return new Loader(new SettingsDocument(text, path), warn).load();
}

/** The one line of a file, without the line end that editors and `echo` add. */
export function readSecretFile(path: string): string {
  const secret = readText(path, 4 * MAX_SECRET_LENGTH).trim();
  if (secret === "") throw new ConfigError(`${path}: is empty`);
  if (secret.includes("\ufffd")) throw new ConfigError(`${path}: is neither UTF-8 nor UTF-16. Save the file as UTF-8`);
  if (secret.includes("\n")) throw new ConfigError(`${path}: holds more than one line`);
  if (secret.length > MAX_SECRET_LENGTH)
    throw new ConfigError(`${path}: is longer than the limit of ${MAX_SECRET_LENGTH} characters`);
  return secret;
}

class Loader {
  constructor(
    private readonly document: SettingsDocument,
    private readonly warn: Warn,
  ) {}

  load(): Config {
    const file = this.validate();
    const tunnels = file.tunnels.map((tunnel, index) => this.resolveTunnel(tunnel, ["tunnels", index]));
    this.refuseConflicts(tunnels);
    this.refuseSharedSessionIds(tunnels);
    const admin = this.resolveAdmin(file.admin);
    const keyLogFile = file.keyLogFile && this.absolute(file.keyLogFile);
    if (keyLogFile) this.note(["keyLogFile"], "IS SET: whoever reads that file can hear the encrypted calls");
    return {
      ...file,
      keyLogFile,
      name: file.name ?? hostname(),
      stateDir: this.absolute(file.stateDir),
      admin,
      tunnels,
    };
  }

  private validate(): ConfigFile {
    const { value } = this.document;
    // An editor that dies while saving leaves an empty file, and a reload must not take that to mean "no tunnels".
    if (value === null)
      this.fail({ path: [], message: 'holds no settings. For a concentrator without tunnels, write "tunnels: []"' });
    if (!isRecord(value)) this.fail({ path: [], message: "must be a mapping of settings, such as name and tunnels" });
    if (Array.isArray(value.tunnels) && value.tunnels.length > MAX_TUNNELS) {
      this.fail({ path: ["tunnels", MAX_TUNNELS], message: `is past the limit of ${MAX_TUNNELS} tunnels` });
    }
    // $schema is for editors, and x-... keys are a place to keep anchors.
    const settings = Object.entries(value).filter(([key]) => key !== "$schema" && !key.startsWith("x-"));
    const input = tidy(configSchema, Object.fromEntries(settings), (path) => this.document.isQuoted(path));
    const result = configSchema.safeParse(input);
    if (!result.success) this.fail(...explain(result.error.issues.slice(0, 100), configSchema, input));
    (input as Partial<ConfigFile>).tunnels?.forEach(({ routes }, index) =>
      this.noteHostBits(routes ?? [], ["tunnels", index, "routes"]),
    );
    return result.data;
  }

  private noteHostBits(routes: readonly string[], path: Path): void {
    for (const [index, route] of routes.entries()) {
      const prefix = parsePrefix(route)!;
      const network = formatPrefix(networkOf(prefix));
      if (network !== formatPrefix(prefix))
        this.note([...path, index], `has host bits set, and is taken as ${network}`);
    }
  }

  private resolveTunnel(tunnel: ConfigFile["tunnels"][number], path: Path): TunnelConfig {
    if (tunnel.kind === "tmux") return tunnel;
    const { secretFile, secondSecretFile, ...settings } = tunnel;
    const secret = tunnel.secret ?? this.readSecret(secretFile, [...path, "secretFile"]);
    const secondSecret = tunnel.secondSecret ?? this.readSecret(secondSecretFile, [...path, "secondSecretFile"]);
    // The schema has refused a weak secret that stands in the file itself.
    for (const key of weakSecretsOf({ ...settings, secret, secondSecret }))
      this.fail({ path: [...path, `${key}File`], message: `the secret in it ${STRONG_SECRET_RULE}` });
    if (secret !== undefined) this.noteIfShort(secret, [...path, "secret"]);
    if (settings.encryption === "required" && settings.onDown === "bypass")
      this.note([...path, "onDown"], "is bypass, so calls leave unencrypted while the tunnel is down");
    if (tunnel.l2tp.static) this.note([...path, "l2tp", "static"], UNAUTHENTICATED_WARNING);
    else if (tunnel.l2tp.digest === "none") this.note([...path, "l2tp", "digest"], `none ${UNAUTHENTICATED_WARNING}`);
    return {
      ...settings,
      ...(secret !== undefined && { secret }),
      ...(secondSecret !== undefined && { secondSecret }),
      ppp: this.resolvePpp(tunnel.ppp, [...path, "ppp"]),
    };
  }

  private resolvePpp({ passwordFile, peerPasswordFile, ...ppp }: PppFile, path: Path): TcrtpTunnelConfig["ppp"] {
    for (const [key, file] of [
      ["password", passwordFile],
      ["peerPassword", peerPasswordFile],
    ] as const) {
      const filePath = [...path, `${key}File`];
      const password = this.readSecret(file, filePath);
      if (password === undefined) continue;
      if (!fitsPppField(password)) this.fail({ path: filePath, message: `the password in it ${PPP_FIELD_RULE}` });
      ppp[key] = password;
    }
    return ppp;
  }

  private refuseSharedSessionIds(tunnels: readonly TunnelConfig[]): void {
    const owners = new Map<number, string>();
    for (const [index, tunnel] of tunnels.entries()) {
      const id = tunnel.kind === "tcrtp" ? tunnel.l2tp.static?.localSessionId : undefined;
      if (id === undefined) continue;
      const path = ["tunnels", index, "l2tp", "static", "localSessionId"];
      if (owners.has(id)) this.fail({ path, message: `${id} is also that of tunnel ${owners.get(id)}` });
      owners.set(id, tunnel.name);
    }
  }

  private refuseConflicts(tunnels: readonly TunnelConfig[]): void {
    const indexes = new Map<string, number>();
    const claims = new RouteClaims();
    for (const [index, tunnel] of tunnels.entries()) {
      const first = indexes.get(tunnel.name);
      if (first !== undefined) {
        const place = this.document.locate(["tunnels", first, "name"]);
        this.fail({
          path: ["tunnels", index, "name"],
          message: `${tunnel.name} is already the name of the tunnel at ${place}`,
        });
      }
      const conflict = claims.conflictOf(tunnel);
      if (conflict) this.fail({ ...conflict, path: ["tunnels", index, ...conflict.path] });
      indexes.set(tunnel.name, index);
      claims.add(tunnel);
    }
  }

  private resolveAdmin({ tokenFile, readTokenFile, ...admin }: ConfigFile["admin"]): AdminConfig {
    for (const [key, file] of [
      ["token", tokenFile],
      ["readToken", readTokenFile],
    ] as const) {
      const path = ["admin", file ? `${key}File` : key];
      const token = admin[key] ?? this.readSecret(file, path);
      if (token === undefined) continue;
      if (!TOKEN_PATTERN.test(token)) this.fail({ path, message: `the token ${TOKEN_RULE}` });
      this.noteIfShort(token, path);
      admin[key] = token;
    }
    if (admin.token !== undefined && admin.token === admin.readToken) {
      this.fail({
        path: ["admin", "readToken"],
        message: "is the same as the admin token, so it would not be read-only",
      });
    }
    if (admin.tls)
      admin.tls = { certFile: this.absolute(admin.tls.certFile), keyFile: this.absolute(admin.tls.keyFile) };
    else if (!isLoopback(parseListen(admin.listen)!.host)) {
      this.note(["admin", "listen"], "is beyond loopback without admin.tls, so tokens cross the network unencrypted");
    }
    return admin;
  }

  private readSecret(file: string | undefined, path: Path): string | undefined {
    if (file === undefined) return undefined;
    const absolute = this.absolute(file);
    try {
      return readSecretFile(absolute);
    } catch (error) {
      // Where a name has no folder, it may be the secret itself under the wrong key.
      const { message } = error as ConfigError;
      this.fail({
        path,
        message: /^(\/|\.\.?\/)/.test(file)
          ? message
          : `the file${message.slice(absolute.length).replace(/^:(\d+:)?/, "")}`,
      });
    }
  }

  private noteIfShort(secret: string, path: Path): void {
    if (secret.length < ADVISED_SECRET_LENGTH)
      this.note(path, `is short enough to guess. Use ${ADVISED_SECRET_LENGTH} random characters or more`);
  }

  private absolute(path: string): string {
    return resolve(dirname(this.document.name), path);
  }

  private note(path: Path, message: string): void {
    this.warn(this.describe({ path, message }));
  }

  private fail(...findings: Finding[]): never {
    const lines = findings.slice(0, MAX_FINDINGS_SHOWN).map((finding) => this.describe(finding));
    throw new ConfigError([...lines, ...(findings.length > lines.length ? ["There are more."] : [])].join("\n"));
  }

  private describe(finding: Finding): string {
    return `${this.document.locate(finding.path)}: ${formatFinding(finding)}`;
  }
}
