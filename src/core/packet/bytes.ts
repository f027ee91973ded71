export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Remembers the view of the last buffer, since callers hand in the same one again and again. */
export class ViewCache {
  private bytes: Uint8Array = new Uint8Array(0);
  private view: DataView = viewOf(this.bytes);

  of(bytes: Uint8Array): DataView {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = viewOf(bytes);
    }
    return this.view;
  }
}

/** Copies without making a subarray, which would allocate and, at voice sizes, be slower. */
export function copyBytes(from: DataView, start: number, end: number, to: DataView, at: number): void {
  const shift = at - start;
  let next = start;
  for (; next + 4 <= end; next += 4) to.setInt32(next + shift, from.getInt32(next, true), true);
  for (; next < end; next++) to.setUint8(next + shift, from.getUint8(next));
}
