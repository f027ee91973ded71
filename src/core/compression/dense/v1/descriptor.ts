// A descriptor says how one packet differs from what its reference predicts. Its layout gives the width of each
// difference, so it can be read without the reference, and a missing one costs no other packet.

/** The widths that a field can have, by its two bits in the layout, and the lowest value that each can hold. */
export interface Field {
  readonly shift: number;
  readonly widths: readonly number[];
  readonly lowest: readonly number[];
}

export const STEP: Field = { shift: 0, widths: [1, 3, 8, 16], lowest: [0, -3, -127, -32_768] };
export const SKIP: Field = { shift: 2, widths: [0, 4, 8, 16], lowest: [0, -4, -32, -32_768] };
/** The widest is the difference in two's complement. */
export const TIMESTAMP: Field = { shift: 4, widths: [0, 8, 16, 32], lowest: [0, -128, -32_768, 0] };
/** The widest is the ID itself: a zero and 16 bits, or a one and its distance from the frame's last such ID. */
export const ID: Field = { shift: 6, widths: [0, 4, 8, 17], lowest: [0, -4, -64, 0] };
export const WIDEST = 3;
export const ID_DISTANCE_BITS = 4;
/** The marker, OCTETS and DEFINES bits follow. */
export const EXTRAS = 0x100;
export const LAYOUT_BITS = 9;

export const STEADY = 0;
/** The "layout before" at the start of a frame: a call with some jitter. */
export const FIRST_OTHER_LAYOUT = 1;
/** Not layouts of fields: the packet is sent whole, and in the second case becomes a reference. */
export const VERBATIM = 0x200;
export const DEFINITION = 0x201;

/** The codes that name a layout or a length are so many ones and a zero. */
export const LayoutCode = { same: 0, before: 1, steady: 2, explicit: 3, verbatim: 4, definition: 5 } as const;
export const LengthCode = { before: 1, short: 2, long: 3 } as const;

export const SLOT_WIDTH_BITS = 4;
export const OCTETS_BITS = 13;
export const NO_OCTETS = -1;

export function classOf(field: Field, layout: number): number {
  return (layout >> field.shift) & 3;
}

/** The narrowest class that holds a value, as its bits in a layout. */
export function layoutFor(field: Field, value: number): number {
  let narrowest = 0;
  while (narrowest < WIDEST && (value - field.lowest[narrowest]!) >>> field.widths[narrowest]! !== 0) narrowest++;
  return narrowest << field.shift;
}

/** The bits that the fields of each layout take. */
export const FIELD_BITS: Uint8Array = Uint8Array.from({ length: VERBATIM }, (_, layout) =>
  [STEP, SKIP, TIMESTAMP, ID].reduce(
    (bits, field) => bits + field.widths[classOf(field, layout)]!,
    layout & EXTRAS ? 3 : 0,
  ),
);

/** How a flow's fields move. */
export class Motion {
  /** The timestamp's rise in one step, and the time that a step takes. Either may be zero. */
  stride = 0;
  period = 0;
  /** The ID's rise in one packet. */
  idStep = 0;

  copyFrom(other: Motion): void {
    this.stride = other.stride;
    this.period = other.period;
    this.idStep = other.idStep;
  }

  clone(): Motion {
    const copy = new Motion();
    copy.copyFrom(this);
    return copy;
  }

  equals(other: Motion): boolean {
    return this.stride === other.stride && this.period === other.period && this.idStep === other.idStep;
  }
}

export class Descriptor {
  /** For the writer, the narrowest that will do. */
  layout = STEADY;
  /** Of the packet's part in the frame. */
  length = 0;
  slot = 0;
  bank = 0;
  /** Steps beyond those that the clock predicts, and how many steps had no packet. */
  step = 0;
  skip = 0;
  timestampResidual = 0;
  idResidual = 0;
  /** Read only where the layout's ID is the widest. */
  id = 0;
  marker = false;
  /** RTP's P, X, CC and payload type where the reference's do not hold. Its CSRCs and extension then do not either. */
  octets = NO_OCTETS;
  /** The packet becomes the reference in the other bank, with a new motion if `moves`. */
  defines = false;
  moves = false;
  readonly motion = new Motion();
  /** In a definition: whether the UDP data is to be taken for RTP. */
  rtp = false;
}
