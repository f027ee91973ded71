import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { type State, TRANSITIONS } from "../../../src/core/ppp/automaton.js";
import { lacks, SHARED } from "../../support/requirements.js";

describe.skipIf(lacks("shared"))("the automaton's table", () => {
  it("is RFC 1661 §4.1's, cell for cell", () => {
    const text = readFileSync(join(SHARED, "rfc/rfc1661.txt"), "latin1");
    const rows = (pattern: RegExp) =>
      [...text.matchAll(pattern)].map((match) => match.slice(1).map((each) => each.trim()));
    const states = rows(/^Events\|(.*)$/gm).flatMap(([names]) => names.split(/ +/)) as State[];
    const cells: Record<string, string[]> = {};
    for (const [event, row] of rows(/^ +(Up|Down|Open|Close|TO[+-]|R[A-Z]{2}[+-]?) *\|(.*)$/gm)) {
      (cells[event] ??= []).push(...row.split(/ +/));
    }
    // The letters after a state's number point to notes.
    const transitionOf = (cell: string) =>
      cell === "-" ? null : cell.split(/[,/]/).map((part) => states[parseInt(part)] ?? part);
    const table = states.map((state, column) => [
      state,
      Object.fromEntries(Object.entries(cells).map(([event, row]) => [event, transitionOf(row[column])])),
    ]);
    expect(TRANSITIONS).toEqual(Object.fromEntries(table));
  });
});
