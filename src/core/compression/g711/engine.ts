/** The trained numbers that the format depends on. */
export interface Tables {
  /** For each row, how many of the 8192 slots each symbol has. */
  readonly priors: readonly (readonly number[])[];
  /** How many slots lie below every 32nd position of the curve. */
  readonly curve: readonly number[];
}

/** The WebAssembly coder, with the two places in its memory that packets pass through. */
export interface Engine {
  readonly encode: (law: number, samples: number) => number;
  readonly decode: (law: number, length: number, samples: number) => void;
  readonly codes: DataView;
  readonly coded: DataView;
  /** Where the last predicted packet's cells fell on the curve, for training. */
  readonly positions: DataView;
}

type Exports = Record<"CODES" | "CODED" | "POSITIONS" | "PRIORS" | "CURVE_KNOTS", { value: number }> &
  Pick<Engine, "encode" | "decode"> & { memory: { buffer: ArrayBuffer }; prepare: () => void };

// TypeScript declares this global only in its browser library.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
};

const ROW_ENTRIES = 33;

export function createEngine(wasm: Uint8Array, tables: Tables, imports: object = {}): Engine {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(wasm), imports);
  const viewAt = (address: { value: number }): DataView => new DataView(exports.memory.buffer, address.value);

  const priors = viewAt(exports.PRIORS);
  tables.priors.forEach((counts, row) => {
    for (let symbol = 0, first = 0; symbol < ROW_ENTRIES; first += counts[symbol++] ?? 0) {
      priors.setUint16(2 * (row * ROW_ENTRIES + symbol), first, true);
    }
  });
  const knots = viewAt(exports.CURVE_KNOTS);
  tables.curve.forEach((below, knot) => knots.setUint16(2 * knot, below, true));
  exports.prepare();

  return {
    encode: exports.encode,
    decode: exports.decode,
    codes: viewAt(exports.CODES),
    coded: viewAt(exports.CODED),
    positions: viewAt(exports.POSITIONS),
  };
}
