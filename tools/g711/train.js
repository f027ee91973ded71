// Trains the priors and the curve, and writes tables.ts. New tables are a new format: peers must agree on them.
import { writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import { createEngine } from "../../dist/core/compression/g711/engine.js";
import { CODER_FOLDER, compile } from "./compile.js";
import { trainingPackets } from "./training-set.js";

const SLOTS = 8192;
const KNOT_SPACING = 32;
const BINS = 4096 / KNOT_SPACING;
const CURVE_ROUNDS = 12;
/** The share of each row that is spread evenly, for sounds unlike the training set's. */
const DOUBT = 0.02;

const repeat = (count, symbols) => Array(count).fill(symbols);
/** How many symbols each row has, in the order of the specification's table. */
const ALPHABETS = [
  2,
  3,
  3,
  8,
  12,
  ...repeat(4, 13),
  ...repeat(4, 31),
  ...repeat(4, 6),
  32,
  25,
  ...repeat(8, 31),
  ...repeat(80, 17),
];

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

function priorOf(counts) {
  const total = sum(counts) + counts.length;
  const slots = counts.map((count) => Math.ceil(SLOTS * (((1 - DOUBT) * (count + 1)) / total + DOUBT / counts.length)));
  slots[slots.indexOf(Math.max(...slots))] += SLOTS - sum(slots);
  return slots;
}

/** The last slot is the escape's. */
function curveOf(masses) {
  const total = sum(masses);
  return Array.from({ length: BINS + 1 }, (_, knot) => Math.round(((SLOTS - 1) * sum(masses.slice(0, knot))) / total));
}

/** One round of expectation and maximisation: a sample is somewhere in its cell, as the last curve has it. */
function refine(masses, cells) {
  const next = Array(BINS).fill(0);
  for (const [cell, count] of cells) {
    const [lower, upper] = [cell & 0xffff, cell >>> 16];
    const first = Math.floor(lower / KNOT_SPACING);
    const parts = masses
      .slice(first, Math.ceil(upper / KNOT_SPACING))
      .map(
        (mass, bin) =>
          mass * (Math.min(upper, (first + bin + 1) * KNOT_SPACING) - Math.max(lower, (first + bin) * KNOT_SPACING)),
      );
    const total = sum(parts);
    if (total > 0) parts.forEach((part, bin) => (next[first + bin] += (count * part) / total));
  }
  return next.map((mass, bin) => mass + next[BINS - 1 - bin]);
}

/** The encoder's choices do not depend on the tables, so one pass with flat ones sees them all. */
async function observe(packets) {
  const counts = ALPHABETS.map((symbols) => repeat(symbols, 0));
  const cells = new Map();
  let predicted;
  const observeSymbol = (row, symbol) => {
    counts[row][symbol]++;
    if (row < 2) predicted = symbol > 0;
  };
  const flat = { priors: counts.map(priorOf), curve: curveOf(repeat(BINS, 1)) };
  const engine = createEngine(await compile({ training: true }), flat, { "range-encoder": { observeSymbol } });
  for (const { law, codes } of packets) {
    predicted = false;
    codes.forEach((code, index) => engine.codes.setUint8(index, code));
    engine.encode(law, codes.length);
    for (let index = 0; predicted && index < codes.length; index++) {
      const cell = engine.positions.getInt32(4 * index, true);
      cells.set(cell, (cells.get(cell) ?? 0) + 1);
    }
  }
  return { counts, cells };
}

const packets = trainingPackets();
const { counts, cells } = await observe(packets);
let masses = repeat(BINS, 1);
for (let round = 0; round < CURVE_ROUNDS; round++) masses = refine(masses, cells);

const file = new URL("tables.ts", CODER_FOLDER);
const source = `// Written by tools/g711/train.js. These numbers are part of the wire format.
// Trained on the Asterisk prompts recorded by Allison Smith (es, CC BY-SA 3.0), Carlo Flora (it, CC BY 3.0)
// and Maxim Topal's ivrvoice.ru (ru, CC BY 3.0).
import type { Tables } from "./engine.js";

export const TABLES: Tables = ${JSON.stringify({ priors: counts.map(priorOf), curve: curveOf(masses) })};
`;
writeFileSync(file, await format(source, { ...(await resolveConfig(file)), parser: "typescript" }));
console.log(`Trained on ${packets.length} packets.`);
