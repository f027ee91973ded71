/** The trained numbers that the format depends on. */
export interface Tables {
  /** For each row, how many of the 8192 slots each symbol has. */
  readonly priors: readonly (readonly number[])[];
  /** How many slots lie below every 32nd position of the curve. */
  readonly curve: readonly number[];
}

/** The WebAssembly coder. It has 65 places, each with room for one packet's G.711 bytes and coded bytes. */
export interface Engine {
  /** Codes the packet in place 0. */
  readonly encode: (law: number, samples: number) => number;
  /** Starts to decode the packet in a place. Its G.711 bytes are there after `finish`. */
  readonly begin: (place: number, law: number, length: number, samples: number) => void;
  readonly finish: () => void;
  readonly placeBytes: number;
  readonly codes: DataView;
  readonly coded: DataView;
  /** Where the last predicted packet's cells fell on the curve, for training. */
  readonly positions: DataView;
}

type Constant = "PACKETS" | "PACKET_BYTES" | "CODES" | "CODED" | "POSITIONS" | "PRIORS" | "CURVE_KNOTS";
type Exports = Record<Constant, { value: number }> &
  Pick<Engine, "encode" | "begin" | "finish"> & { memory: { buffer: ArrayBuffer }; prepare: () => void };

// TypeScript declares this global only in its browser library.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
};

const ROW_ENTRIES = 33;

export function createEngine(wasm: Uint8Array, tables: Tables, imports: object = {}): Engine {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(wasm), imports);
  const viewAt = (address: { value: number }, offset = 0): DataView =>
    new DataView(exports.memory.buffer, address.value + offset);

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
    begin: exports.begin,
    finish: exports.finish,
    placeBytes: exports.PACKET_BYTES.value,
    codes: viewAt(exports.PACKETS, exports.CODES.value),
    coded: viewAt(exports.PACKETS, exports.CODED.value),
    positions: viewAt(exports.POSITIONS),
  };
}
