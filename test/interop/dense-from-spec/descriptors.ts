// The "Descriptors" section of docs/specs/dense-1.md, line by line. It shares no code with src/.

export interface Motion {
  stride: number;
  period: number;
  idStep: number;
}

export type Described =
  { kind: "verbatim" } | { kind: "definition"; slot: number; bank: number; rtp: boolean; motion: Motion } | Compressed;

export interface Compressed {
  kind: "compressed";
  slot: number;
  bank: number;
  step: number;
  skip: number;
  timestampResidual: number;
  id: { residual: number } | { itself: number };
  marker: boolean;
  octets: number | null;
  defines: boolean;
  motion: Motion | null;
}

/** Each width in bits, and its lowest value. */
// prettier-ignore
const FIELDS = {
  step:      [[1, 0], [3, -3],   [8, -127],     [16, -32_768]],
  skip:      [[0, 0], [4, -4],   [8, -32],      [16, -32_768]],
  timestamp: [[0, 0], [8, -128], [16, -32_768], [32, 0]],
  id:        [[0, 0], [4, -4],   [8, -64]],
};

/** The packets of what lies between a frame's clock and its acknowledgements. `seen` collects the codes met. */
export function readPackets(body: Buffer, seen: Set<string>): (Described & { part: Buffer })[] {
  let bitsRead = 0;
  const bit = (at: number) => (body[body.length - 1 - (at >> 3)] >> (7 - (at & 7))) & 1;
  const read = (width: number): number => (width === 0 ? 0 : 2 * read(width - 1) + bit(bitsRead++));
  const ones = (most: number): number => (most > 0 && read(1) ? 1 + ones(most - 1) : 0);
  const noted = (name: string, code: number) => (seen.add(`${name} ${code}`), code);
  const field = (name: keyof typeof FIELDS, choice: number) =>
    read(FIELDS[name][noted(name, choice)][0]) + FIELDS[name][choice][1];
  const motion = () => ({ stride: read(16), period: read(10), idStep: read(16) });

  const slotWidth = read(4) + 1;
  let layouts: (number | "verbatim" | "definition")[] = [0, 1];
  let lengths = [0, 0];
  let [slot, lastId] = [-1, 0];

  function compressed(layout: number): Compressed {
    slot = noted("slot", read(1)) ? read(slotWidth) : slot + 1;
    const bank = read(1);
    const [step, skip, timestampResidual] = (["step", "skip", "timestamp"] as const).map((name, index) =>
      field(name, (layout >> (2 * index)) & 3),
    );
    const idChoice = (layout >> 6) & 3;
    if (idChoice === 3) lastId = noted("id itself", read(1)) ? (lastId + read(4) + 1) % 65_536 : read(16);
    const id = idChoice === 3 ? { itself: lastId } : { residual: field("id", idChoice) };
    const [marker, hasOctets, defines] = ["M", "O", "D"].map((name) => layout >= 0x100 && noted(name, read(1)) === 1);
    const octets = hasOctets ? read(13) : null;
    const moves = defines && noted("motion", read(1)) === 1;
    return {
      kind: "compressed",
      slot,
      bank,
      step,
      skip,
      timestampResidual,
      id,
      marker,
      octets,
      defines,
      motion: moves ? motion() : null,
    };
  }

  function definition(): Described {
    const fields = { slot: read(16), bank: read(1), rtp: noted("R", read(1)) === 1 };
    return { kind: "definition", ...fields, motion: fields.rtp ? motion() : { stride: 0, period: 0, idStep: 0 } };
  }

  const packets = [];
  for (let at = 0; ; at += lengths[0]) {
    const lastOctetRead = body.length - Math.ceil(bitsRead / 8);
    if (at > lastOctetRead) throw new Error("the parts run into the descriptors");
    if (
      at === lastOctetRead &&
      Array.from({ length: -bitsRead & 7 }, (_, index) => bit(bitsRead + index)).every(Boolean)
    )
      return packets;

    const layoutCode = noted("layout", ones(6));
    if (layoutCode === 6) throw new Error("no such layout code");
    if (layoutCode > 0)
      layouts = [
        layoutCode === 3 ? read(9) : ([layouts[1], 0, NaN, "verbatim", "definition"] as const)[layoutCode - 1],
        layouts[0],
      ];
    const lengthCode = noted("length", ones(3));
    if (lengthCode > 0) lengths = [lengthCode === 1 ? lengths[1] : read(lengthCode === 2 ? 8 : 16), lengths[0]];
    const [layout] = layouts;
    const described =
      layout === "verbatim" ? { kind: layout } : layout === "definition" ? definition() : compressed(layout);
    packets.push({ ...described, part: body.subarray(at, at + lengths[0]) });
  }
}
