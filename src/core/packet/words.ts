// Short lists of 32-bit words from a header, such as CSRCs. A list never changes once it is made.

export const NO_WORDS: readonly number[] = [];

export function readWords(view: DataView, at: number, count: number): readonly number[] {
  return count === 0 ? NO_WORDS : Array.from({ length: count }, (_, index) => view.getInt32(at + 4 * index));
}

export function matchesWords(words: readonly number[], view: DataView, at: number, count: number): boolean {
  if (count !== words.length) return false;
  for (let index = 0; index < count; index++) if (words[index] !== view.getInt32(at + 4 * index)) return false;
  return true;
}

/** Returns the offset after them. */
export function writeWords(words: readonly number[], view: DataView, at: number): number {
  for (let index = 0; index < words.length; index++) view.setInt32(at + 4 * index, words[index]!);
  return at + 4 * words.length;
}
