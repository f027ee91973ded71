import { COLUMNS, columnOf, LinearSystem } from "./linear-system.js";
import * as Format from "./repair-frame.js";
import { CodeSymbol } from "./symbol.js";

/** A rebuilt frame may be this much later than it would have come. It leaves 10 of the 80 ms to the gathering. */
export const MAX_LATENESS_MS = 70;

export interface RebuildIo {
  /** When a later frame showed this one to be missing, or null if it is not. */
  missingSince(number: number): number | null;
  /** The bytes are reused once it returns. */
  rebuilt(bytes: Buffer, start: number, end: number, number: number, now: number): void;
  /** A frame was rebuilt too late, or has failed its check because one that it was rebuilt from was damaged. */
  discarded(reason: "late_repair" | "bad_checksum" | "duplicate_frame"): void;
}

/** A frame that is held, or one that is awaited. */
class Slot {
  number = -1;
  held = false;
  /** When it came, or would have. */
  dueAt = 0;
  readonly symbol = new CodeSymbol();
}

/** The receiver's half: it holds the latest frames, and rebuilds from repair frames those that are missing. */
export class DecodingWindow {
  private readonly slots = Array.from({ length: COLUMNS }, () => new Slot());
  private readonly system: LinearSystem;

  constructor(
    firstNumber: number,
    private readonly io: RebuildIo,
  ) {
    this.system = new LinearSystem(Format.numberAfter(firstNumber, 1 - COLUMNS));
  }

  /** A frame has arrived. If it is late, it may complete others. */
  addSource(bytes: Buffer, start: number, end: number, number: number, now: number): void {
    const { system } = this;
    const slot = this.slotOf(number);
    const isOvertaken = slot.number >= 0 && Format.distance(slot.number, number) > 0 && now - slot.dueAt < 1000;
    if (isOvertaken || end - start > Format.MAX_SOURCE_BYTES) return;
    slot.number = number;
    slot.held = true;
    slot.dueAt = now;
    slot.symbol.setFrame(number, bytes, start, end);
    if (!system.involves(number)) return;
    const equation = system.blank();
    equation.coefficients[columnOf(number)] = 1;
    equation.symbol.add(slot.symbol, 1);
    system.insert(equation);
    this.harvest(now);
  }

  addRepair(coverage: Format.Coverage, bytes: Buffer, start: number, end: number, number: number, now: number): void {
    const { system } = this;
    system.slideTo(number);
    if (!this.isUseful(coverage, end - start)) return;
    const dueAt = this.dueTimeOf(coverage, now);
    const equation = system.blank();
    equation.symbol.setBytes(bytes, start, end);
    for (let index = 0; index < coverage.count; index++) {
      const source = coverage.numbers[index]!;
      const coefficient = Format.coefficientOf(number, source);
      const slot = this.slotOf(source);
      if (this.holds(source)) {
        equation.symbol.add(slot.symbol, coefficient);
        continue;
      }
      equation.coefficients[columnOf(source)] = coefficient;
      const latest = slot.number === source ? slot.dueAt : this.io.missingSince(source)!;
      slot.dueAt = Math.min(latest, dueAt - coverage.agesMs[index]!);
      slot.number = source;
      slot.held = false;
    }
    system.insert(equation);
    this.harvest(now);
  }

  /** Whether it covers a missing frame, and otherwise only frames that are held, and that it is long enough for. */
  private isUseful({ count, numbers }: Format.Coverage, symbolBytes: number): boolean {
    let useful = false;
    for (let index = 0; index < count; index++) {
      const number = numbers[index]!;
      if (this.holds(number)) {
        if (this.slotOf(number).symbol.length > symbolBytes) return false;
      } else if (this.system.hasColumnFor(number) && this.io.missingSince(number) !== null) useful = true;
      else return false;
    }
    return useful;
  }

  /** When a repair frame would have come, had it been as quick as the quickest of the frames that it covers. */
  private dueTimeOf({ count, numbers, agesMs }: Format.Coverage, now: number): number {
    let dueAt = now;
    for (let index = 0; index < count; index++) {
      const number = numbers[index]!;
      if (this.holds(number)) dueAt = Math.min(dueAt, this.slotOf(number).dueAt + agesMs[index]!);
    }
    return dueAt;
  }

  private harvest(now: number): void {
    for (let solved; (solved = this.system.takeSolved()) !== null;) {
      const { pivot: number, symbol } = solved;
      const slot = this.slotOf(number);
      if (slot.number !== number || slot.held) continue;
      if (!symbol.provesToBe(number)) {
        this.io.discarded("bad_checksum");
        continue;
      }
      const cameAlready = this.holdsCopyOf(symbol);
      slot.symbol.setBytes(symbol.bytes, 0, symbol.length);
      slot.held = true;
      if (cameAlready) this.io.discarded("duplicate_frame");
      else if (now - slot.dueAt > MAX_LATENESS_MS) this.io.discarded("late_repair");
      else this.io.rebuilt(slot.symbol.bytes, Format.SYMBOL_HEADER_BYTES, symbol.length, number, now);
      // An estimate must not be the ground of the next, or their errors would add up.
      slot.dueAt = now;
    }
  }

  /** Nothing checks an ECRTP frame's number, so a frame that seems lost may have come under another. */
  private holdsCopyOf(symbol: CodeSymbol): boolean {
    for (let column = 0; column < COLUMNS; column++) {
      const slot = this.slots[column]!;
      if (slot.held && slot.symbol.hasSameFrameAs(symbol)) return true;
    }
    return false;
  }

  private holds(number: number): boolean {
    const slot = this.slotOf(number);
    return slot.held && slot.number === number;
  }

  private slotOf(number: number): Slot {
    return this.slots[columnOf(number)]!;
  }
}
