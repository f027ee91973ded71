import type { Sql } from "./sql.js";

const direction = (name: string): string => `
  ${name}_ssrc INTEGER, ${name}_payloadType INTEGER, ${name}_codec TEXT, ${name}_packetTimeMs REAL,
  ${name}_packets INTEGER, ${name}_plainBytes INTEGER, ${name}_savedBytes INTEGER, ${name}_payloadSavedBytes INTEGER,
  ${name}_loss REAL, ${name}_jitterMs REAL, ${name}_mos REAL`;

/**
 * A file's `user_version` is how many of these it has had. Add to the end, and never edit one that was released.
 * Times are Unix milliseconds.
 */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE calls (
    id INTEGER PRIMARY KEY AUTOINCREMENT, block INTEGER NOT NULL, tunnel TEXT NOT NULL,
    startedAt INTEGER NOT NULL, endedAt INTEGER NOT NULL, mos REAL, loss REAL, jitterMs REAL,
    localAddress BLOB NOT NULL, remoteAddress BLOB NOT NULL, localPort INTEGER NOT NULL, remotePort INTEGER NOT NULL,
    interrupted INTEGER NOT NULL, ${direction("sent")}, ${direction("received")}
  );
  CREATE INDEX calls_by_local ON calls (block, localAddress, tunnel, mos, loss, jitterMs);
  CREATE INDEX calls_by_remote ON calls (block, remoteAddress, tunnel, mos, loss, jitterMs);
  CREATE INDEX calls_by_mos ON calls (block, mos, tunnel, loss, jitterMs);
  CREATE INDEX calls_by_loss ON calls (block, loss, tunnel, mos, jitterMs);
  CREATE INDEX calls_by_jitter ON calls (block, jitterMs, tunnel, mos, loss);
  CREATE INDEX calls_by_tunnel ON calls (block, tunnel, startedAt);
  CREATE INDEX calls_by_start ON calls (block, startedAt);
  CREATE TABLE call_blocks (block INTEGER PRIMARY KEY, firstStart INTEGER NOT NULL, lastEnd INTEGER NOT NULL);

  CREATE TABLE streams (
    id INTEGER PRIMARY KEY, draft INTEGER NOT NULL, call INTEGER, round REAL, closedAt INTEGER,
    ends TEXT NOT NULL, direction TEXT NOT NULL, ssrc INTEGER NOT NULL,
    startedAt INTEGER NOT NULL, endedAt INTEGER NOT NULL, figures TEXT NOT NULL
  );
  CREATE INDEX streams_by_ends ON streams (ends);
  CREATE INDEX streams_by_ssrc ON streams (ssrc, ends);
  CREATE INDEX streams_by_draft ON streams (draft);
  CREATE INDEX streams_by_closing ON streams (closedAt);

  CREATE TABLE usage (
    tunnel TEXT NOT NULL, start INTEGER NOT NULL,
    sentPlain INTEGER DEFAULT 0, sentTrunk INTEGER DEFAULT 0, sentPayloadSaved INTEGER DEFAULT 0,
    receivedPlain INTEGER DEFAULT 0, receivedTrunk INTEGER DEFAULT 0, receivedPayloadSaved INTEGER DEFAULT 0,
    recordedMs INTEGER DEFAULT 0, downMs INTEGER DEFAULT 0, peakCalls INTEGER DEFAULT 0, calls INTEGER DEFAULT 0,
    PRIMARY KEY (start, tunnel)
  ) WITHOUT ROWID;
  CREATE INDEX usage_by_tunnel ON usage (tunnel, start);

  CREATE TABLE conditions (
    tunnel TEXT NOT NULL, start INTEGER NOT NULL, sentTrunk INTEGER, receivedTrunk INTEGER,
    recordedMs INTEGER, downMs INTEGER, calls INTEGER, sentLoss REAL, receivedLoss REAL, rttMs REAL,
    PRIMARY KEY (start, tunnel)
  ) WITHOUT ROWID;
  CREATE INDEX conditions_by_tunnel ON conditions (tunnel, start);

  CREATE TABLE events (
    id INTEGER PRIMARY KEY AUTOINCREMENT, at INTEGER NOT NULL, tunnel TEXT, type TEXT NOT NULL,
    state TEXT, what TEXT NOT NULL, client TEXT
  );
  CREATE INDEX events_by_time ON events (at);
  CREATE INDEX events_by_tunnel ON events (tunnel, at);
  CREATE INDEX events_by_type ON events (type, at);

  CREATE TABLE journal (runId REAL NOT NULL, serial INTEGER NOT NULL);
  INSERT INTO journal VALUES (0, 0);
  `,
];

export function refuseNewer(version: number, migrations: readonly string[]): void {
  if (version > migrations.length)
    throw new Error(
      `it is from a newer tcrtp (version ${version}, and this one reads ${migrations.length}), and is left as it is`,
    );
}

/** Each step is made whole or not at all. */
export function migrate(sql: Sql, migrations: readonly string[]): void {
  const version = sql.value("PRAGMA user_version")!;
  refuseNewer(version, migrations);
  for (let done = version; done < migrations.length; done++) {
    sql.transaction(() => sql.exec(`${migrations[done]}; PRAGMA user_version = ${done + 1}`));
    // An older tcrtp looks for the version in the file's header, where only a checkpoint puts it.
    sql.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  }
}
