import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
} from "node:fs";
import { join } from "node:path";
import { claimFolder } from "./folder-claim.js";
import { migrate, MIGRATIONS, refuseNewer } from "./migrations.js";
import { Sql } from "./sql.js";

const HEADER = { magic: "SQLite format 3\0", userVersionAt: 60, bytes: 100 };
const FULL_DISK_BYTES = 1_000_000;
/** How SQLite, by way of the binding, words SQLITE_CORRUPT and SQLITE_NOTADB. */
const DAMAGE = /malformed|not a database|unsupported file format/;

/**
 * The binding has no shared memory, so its write-ahead log needs the exclusive mode. Its other journals will not do:
 * it takes its own lock for another writer's, and so would never roll one back after a kill.
 */
const SETTINGS = `
  PRAGMA auto_vacuum = INCREMENTAL;
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  PRAGMA wal_autocheckpoint = 500;
  PRAGMA journal_size_limit = 2000000;
  PRAGMA temp_store = MEMORY;
  PRAGMA cache_size = -4000`;

/** The file's life: it is opened when needed, and set aside when it proves damaged. */
export class RecordsFile {
  private readonly path: string;
  private sql: Sql | undefined;
  private release: (() => void) | undefined;
  private lastUse: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly folder: string,
    private readonly migrations = MIGRATIONS,
  ) {
    this.path = join(folder, "records.db");
  }

  get bytes(): number {
    return sizeOf(this.path) + sizeOf(`${this.path}-wal`);
  }

  get damagedFile(): string | null {
    return existsSync(`${this.path}.damaged`) ? `${this.path}.damaged` : null;
  }

  /** Work that meets damage is done again, on a new file. */
  use<Result>(work: (sql: Sql) => Result): Promise<Result> {
    return this.inTurn(async () => {
      try {
        try {
          return work(await this.open());
        } catch (error) {
          if (!DAMAGE.test((error as Error).message)) throw error;
          this.setAside();
          return work(await this.open());
        }
      } catch (error) {
        throw new Error(`${this.path}: ${this.causeOf(error as NodeJS.ErrnoException)}`, { cause: error });
      }
    });
  }

  close(): Promise<void> {
    return this.inTurn(() => {
      this.closeSql();
      this.release?.();
      this.release = undefined;
    });
  }

  private async open(): Promise<Sql> {
    // If it was deleted under us, what we write would be lost at the next start.
    if (this.sql && existsSync(this.path)) return this.sql;
    this.closeSql();
    this.release?.();
    this.release = undefined;
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.release = await claimFolder(this.folder);
    refuseNewer(this.versionInHeader(), this.migrations);
    // The binding's lock is a folder, which outlives a process that is killed.
    rmSync(`${this.path}.lock`, { recursive: true, force: true });
    this.sql = new Sql(this.path);
    try {
      this.sql.exec("PRAGMA locking_mode = EXCLUSIVE");
      refuseNewer(this.sql.value("PRAGMA user_version")!, this.migrations);
      this.sql.exec(SETTINGS);
      migrate(this.sql, this.migrations);
      return this.sql;
    } catch (error) {
      this.closeSql();
      throw error;
    }
  }

  /** Read without SQLite, which may write to a file that it only opens. It makes the file, for our user alone. */
  private versionInHeader(): number {
    const header = Buffer.alloc(HEADER.bytes);
    const handle = openSync(this.path, "a+", 0o600);
    try {
      readSync(handle, header, 0, header.length, 0);
    } finally {
      closeSync(handle);
    }
    return header.toString("latin1").startsWith(HEADER.magic) ? header.readInt32BE(HEADER.userVersionAt) : 0;
  }

  /** Only the latest is kept, so that a failing disk is not filled with them. */
  private setAside(): void {
    this.closeSql();
    rmSync(`${this.path}.damaged-wal`, { force: true });
    if (existsSync(`${this.path}-wal`)) renameSync(`${this.path}-wal`, `${this.path}.damaged-wal`);
    renameSync(this.path, `${this.path}.damaged`);
  }

  private closeSql(): void {
    try {
      this.sql?.close();
    } catch {
      // What the last checkpoint could not move stays in the log, for the next opening.
    }
    this.sql = undefined;
  }

  /** The binding calls every failed write an I/O error. */
  private causeOf({ code, message }: NodeJS.ErrnoException): string {
    if (code === "ENOSPC" || (/disk/.test(message) && this.freeBytes() < FULL_DISK_BYTES)) return "the disk is full";
    return code ? `it cannot be written (${code})` : message;
  }

  private freeBytes(): number {
    try {
      const { bavail, bsize } = statfsSync(this.folder);
      return bavail * bsize;
    } catch {
      return Infinity;
    }
  }

  private inTurn<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const done = this.lastUse.then(work);
    this.lastUse = done.catch(() => {});
    return done;
  }
}

function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}
