import { addMultiple, inverse, scale } from "./gf256.js";
import { distance, numberAfter } from "./repair-frame.js";
import { CodeSymbol } from "./symbol.js";

/** The unknowns lie within so many frame numbers, and each has the column of its low bits. */
export const COLUMNS = 128;
const COLUMN_WORDS = COLUMNS / 4;
export const MAX_EQUATIONS = 32;

export function columnOf(number: number): number {
  return number & (COLUMNS - 1);
}

/** It says that a sum of multiples of lost frames is `symbol`. */
export class Equation {
  /** The number of its oldest frame. */
  pivot = 0;
  readonly symbol = new CodeSymbol();
  private readonly words = new Int32Array(COLUMN_WORDS);
  readonly coefficients = new Uint8Array(this.words.buffer);

  get isSolved(): boolean {
    let unknowns = 0;
    for (let column = 0; column < COLUMNS && unknowns < 2; column++) if (this.coefficients[column] !== 0) unknowns++;
    return unknowns === 1;
  }

  /** Takes the other's pivot out of this one. */
  eliminate(other: Equation): void {
    const factor = this.coefficients[columnOf(other.pivot)]!;
    if (factor === 0) return;
    addMultiple(this.words, other.words, COLUMN_WORDS, factor);
    this.symbol.add(other.symbol, factor);
  }

  /** Finds the pivot, and makes its coefficient 1. False if no unknown is left. */
  normalize(oldest: number): boolean {
    let offset = 0;
    while (offset < COLUMNS && this.coefficients[columnOf(oldest + offset)] === 0) offset++;
    if (offset === COLUMNS) return false;
    this.pivot = numberAfter(oldest, offset);
    const factor = inverse(this.coefficients[columnOf(this.pivot)]!);
    scale(this.words, COLUMN_WORDS, factor);
    this.symbol.scale(factor);
    return true;
  }
}

/**
 * The receiver's equations, kept in reduced row echelon form. Each one's pivot is its oldest unknown,
 * so giving up on the oldest frame costs one equation, which said nothing of the others.
 */
export class LinearSystem {
  /** In order of their pivots. */
  private readonly equations: Equation[] = [];
  private readonly spare: Equation[] = [];

  /** `oldest` is the first frame number that has a column. */
  constructor(private oldest: number) {}

  get size(): number {
    return this.equations.length;
  }

  /** Makes room for frames up to `newest`. */
  slideTo(newest: number): void {
    const oldest = numberAfter(newest, 1 - COLUMNS);
    if (distance(oldest, this.oldest) <= 0) return;
    this.oldest = oldest;
    while (this.size > 0 && !this.hasColumnFor(this.equations[0]!.pivot)) this.remove(0);
  }

  hasColumnFor(number: number): boolean {
    const offset = distance(number, this.oldest);
    return offset >= 0 && offset < COLUMNS;
  }

  involves(number: number): boolean {
    if (!this.hasColumnFor(number)) return false;
    for (let index = 0; index < this.size; index++) {
      if (this.equations[index]!.coefficients[columnOf(number)] !== 0) return true;
    }
    return false;
  }

  /** An equation to fill in and `insert`. */
  blank(): Equation {
    const equation = this.spare.pop() ?? new Equation();
    equation.coefficients.fill(0);
    equation.symbol.clear();
    return equation;
  }

  insert(equation: Equation): void {
    const { equations } = this;
    for (let index = 0; index < equations.length; index++) equation.eliminate(equations[index]!);
    if (!equation.normalize(this.oldest)) return void this.spare.push(equation);
    for (let index = 0; index < equations.length; index++) equations[index]!.eliminate(equation);
    let place = equations.length;
    for (; place > 0 && distance(equations[place - 1]!.pivot, equation.pivot) > 0; place--) {
      equations[place] = equations[place - 1]!;
    }
    equations[place] = equation;
    if (equations.length > MAX_EQUATIONS) this.remove(0);
  }

  /** Takes out the oldest equation with one unknown left. It is valid until the next `blank`. */
  takeSolved(): Equation | null {
    for (let index = 0; index < this.size; index++) if (this.equations[index]!.isSolved) return this.remove(index);
    return null;
  }

  private remove(index: number): Equation {
    const { equations } = this;
    const equation = equations[index]!;
    equations.copyWithin(index, index + 1).pop();
    this.spare.push(equation);
    return equation;
  }
}
