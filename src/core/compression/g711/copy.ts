// Buffer's own copy makes a view on every call, so these two move words by hand.

export function copyIn(source: Buffer, start: number, length: number, target: DataView, at: number): void {
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    const from = start + done;
    const word = source[from]! | (source[from + 1]! << 8) | (source[from + 2]! << 16) | (source[from + 3]! << 24);
    target.setInt32(at + done, word, true);
  }
  for (; done < length; done++) target.setUint8(at + done, source[start + done]!);
}

export function copyOut(source: DataView, start: number, length: number, target: Buffer, at: number): void {
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    const to = at + done;
    const word = source.getInt32(start + done, true);
    target[to] = word;
    target[to + 1] = word >> 8;
    target[to + 2] = word >> 16;
    target[to + 3] = word >> 24;
  }
  for (; done < length; done++) target[at + done] = source.getUint8(start + done);
}
