/** A list holds one figure from each run. */
export type Cell = string | number | number[];
export type Row = Record<string, Cell>;
/** A column with `digits` holds figures, and any other holds text. */
export type Column = readonly [key: string, title: string, digits?: number];

export interface Table {
  columns: readonly Column[];
  rows: Row[];
}

/** Turns the runs' figures into one list for each name. */
export function overRuns<Key extends string>(runs: readonly Record<Key, number>[]): Record<Key, number[]> {
  const keys = Object.keys(runs[0]!) as Key[];
  return Object.fromEntries(keys.map((key) => [key, runs.map((run) => run[key])])) as Record<Key, number[]>;
}

export function formatTable({ columns, rows }: Table): string {
  return markdownTable(
    columns.map(([, title]) => title),
    rows.map((row) => columns.map(([key, , digits]) => formatCell(row[key] ?? "", digits))),
    (column) => columns[column]![2] === undefined,
  );
}

/** Padded as Prettier pads it, so that it can be pasted into the docs. */
export function markdownTable(
  head: string[],
  rows: string[][],
  isText = (column: number): boolean => column === 0,
): string {
  const widths = head.map((title, column) => Math.max(3, title.length, ...rows.map((row) => row[column]!.length)));
  const rule = widths.map((width, column) => (isText(column) ? "-" : ":").padStart(width, "-"));
  const pad = (cell: string, column: number): string => cell[isText(column) ? "padEnd" : "padStart"](widths[column]!);
  return [head, rule, ...rows].map((cells) => `| ${cells.map(pad).join(" | ")} |`).join("\n");
}

function formatCell(cell: Cell, digits = 0): string {
  if (typeof cell === "string") return cell;
  const figures = [cell].flat();
  const [least, most] = [Math.min(...figures), Math.max(...figures)].map((figure) =>
    figure.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
  );
  return least === most ? least! : `${least} to ${most}`;
}
