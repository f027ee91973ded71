import sqlite, { type Database, type Statement } from "node-sqlite3-wasm";

export type Value = string | number | boolean | Uint8Array | null;

/** An open SQLite file. Statements are kept, so their text must hold no values. */
export class Sql {
  private readonly database: Database;
  private readonly statements = new Map<string, Statement>();

  constructor(path: string) {
    this.database = new sqlite.Database(path);
  }

  exec(script: string): void {
    this.database.exec(script);
  }

  /** Gives the ID of the row that it inserted. */
  run(text: string, ...values: Value[]): number {
    return Number(this.using(text, (statement) => statement.run(values)).lastInsertRowid);
  }

  all<Row>(text: string, ...values: Value[]): Row[] {
    return this.using(text, (statement) => statement.all(values)) as Row[];
  }

  /** The first column of the first row. */
  value<Cell = number>(text: string, ...values: Value[]): Cell | undefined {
    const [row = {}] = this.all<Record<string, Cell | null>>(text, ...values);
    return Object.values(row)[0] ?? undefined;
  }

  transaction<Result>(work: () => Result): Result {
    this.exec("BEGIN");
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.database.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    for (const text of this.statements.keys()) this.forget(text);
    this.database.close();
  }

  private using<Result>(text: string, use: (statement: Statement) => Result): Result {
    let statement = this.statements.get(text);
    if (!statement) this.statements.set(text, (statement = this.database.prepare(text)));
    try {
      return use(statement);
    } catch (error) {
      // One that has failed would report the same failure at its next use.
      this.forget(text);
      throw error;
    }
  }

  private forget(text: string): void {
    try {
      this.statements.get(text)!.finalize();
    } catch {
      // Finalizing repeats the statement's last error, and frees it all the same.
    }
    this.statements.delete(text);
  }
}

/** A part of a WHERE clause with its values. It is left out if one of them is undefined. */
export type Condition = readonly [text: string, ...values: (Value | undefined)[]];

export function where(conditions: readonly Condition[]): [text: string, values: Value[]] {
  const given = conditions.filter((condition) => !condition.includes(undefined));
  return [given.map(([text]) => text).join(" AND ") || "1", given.flatMap(([, ...values]) => values as Value[])];
}

export const isoTime = (ms: number): string => new Date(ms).toISOString();
export const unixMs = (time: string | undefined): number | undefined => (time === undefined ? time : Date.parse(time));
