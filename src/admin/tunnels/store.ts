import { readdirSync } from "node:fs";
import { mkdir, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { formatFinding } from "../../config/config-error.js";
import { explain } from "../../config/explain.js";
import { causeOf, readText } from "../../config/file/text-file.js";
import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { MAX_FILE_BYTES } from "../../config/schema/limits.js";
import { isRecord } from "../../config/schema/shape.js";
import { tunnelSchema } from "../../config/schema/tunnel-schema.js";
import { Refusal } from "../api/refusal.js";

const FORMAT_VERSION = 1;
const SUFFIX = ".json";

/** A tunnel that is on the disk, and does not count until it is committed. */
export interface Draft {
  commit(): Promise<void>;
  discard(): Promise<void>;
}

/** The tunnels made through the API. Each has a file of its own, so that damage to one costs only that one. */
export class TunnelStore {
  private readonly folder: string;
  /** Why each file that could not be used is left alone, by tunnel name. */
  private readonly unusable = new Map<string, string>();
  private folderProblem: string | undefined;

  constructor(stateDir: string) {
    this.folder = join(stateDir, "tunnels");
  }

  get problems(): string[] {
    return this.folderProblem ? [this.folderProblem] : [...this.unusable.values()];
  }

  /** It makes nothing, so a concentrator that is run from its file alone needs no `stateDir`. */
  load(): TunnelConfig[] {
    return this.storedNames().flatMap((name) => {
      try {
        return [this.read(name)];
      } catch (error) {
        this.setAside(name, (error as Error).message);
        return [];
      }
    });
  }

  /** Keeps a tunnel's file as it is until the next start. */
  setAside(name: string, why: string): void {
    this.unusable.set(name, `${why}. The file is left as it is: mend it or move it away, and restart`);
  }

  pathOf(name: string): string {
    return join(this.folder, name + SUFFIX);
  }

  /** Does all of the writing that a full disk can fail. */
  async draft(tunnel: TunnelConfig): Promise<Draft> {
    const problem = this.folderProblem ?? this.unusable.get(tunnel.name);
    if (problem) throw new Refusal(409, `the tunnel cannot be stored: ${problem}`);
    const path = this.pathOf(tunnel.name);
    const draftPath = `${path}.new`;
    const discard = (): Promise<void> => rm(draftPath, { force: true }).catch(() => {});
    const step = (work: () => Promise<void>): Promise<void> =>
      work().catch(async (error: unknown) => {
        await discard();
        throw this.failure(error);
      });
    await step(async () => {
      await this.makeFolder();
      await writeSynced(draftPath, `${JSON.stringify({ version: FORMAT_VERSION, tunnel }, null, 2)}\n`);
    });
    return { discard, commit: () => step(() => rename(draftPath, path).then(() => syncFolder(this.folder))) };
  }

  async delete(name: string): Promise<void> {
    try {
      await rm(this.pathOf(name), { force: true });
      await syncFolder(this.folder);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw this.failure(error);
    }
  }

  private storedNames(): string[] {
    try {
      const files = readdirSync(this.folder).filter((file) => file.endsWith(SUFFIX) && !file.startsWith("."));
      return files.map((file) => file.slice(0, -SUFFIX.length)).sort();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ENOENT")
        this.folderProblem = `${this.folder}: cannot be read: ${causeOf(error)}. Mend it or set stateDir, and restart`;
      return [];
    }
  }

  private read(name: string): TunnelConfig {
    const path = this.pathOf(name);
    const stored = parseJson(readText(path, MAX_FILE_BYTES));
    if (!isRecord(stored) || typeof stored.version !== "number") throw new Error(`${path}: is damaged`);
    if (stored.version > FORMAT_VERSION)
      throw new Error(`${path}: was written by a newer tcrtp, in format ${stored.version}`);
    const { data, error } = tunnelSchema.safeParse(stored.tunnel);
    if (error) {
      const cause = formatFinding(explain(error.issues, tunnelSchema, stored.tunnel)[0]!);
      throw new Error(`${path}: is damaged, or was written by a newer tcrtp: ${cause}`);
    }
    if (data.name !== name) throw new Error(`${path}: holds a tunnel of another name, ${data.name}`);
    return data;
  }

  private async makeFolder(): Promise<void> {
    const firstMade = await mkdir(this.folder, { recursive: true, mode: 0o700 });
    if (firstMade === undefined) return;
    for (let made = this.folder; made.length >= firstMade.length; made = dirname(made)) await syncFolder(dirname(made));
  }

  private failure(error: unknown): Refusal {
    const isFull = ["ENOSPC", "EDQUOT"].includes((error as NodeJS.ErrnoException).code ?? "");
    const remedy = isFull ? "Free some space there" : "Let tcrtp write there, or set stateDir";
    return new Refusal(isFull ? 507 : 500, `cannot write in ${this.folder}: ${causeOf(error)}. ${remedy}`);
  }
}

/** The parser's own message would quote the text, and so perhaps a secret. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function writeSynced(path: string, text: string): Promise<void> {
  const file = await open(path, "w", 0o600);
  try {
    await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** A new or removed name lasts through a power cut only once its folder is synced. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r");
  await folder.sync().finally(() => folder.close());
}
