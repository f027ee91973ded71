/** A capture that cannot be read or written. The message names the cause. */
export class CaptureError extends Error {}

/** Four times the most that tcpdump keeps of a packet. */
export const MAX_RECORD_BYTES = 1 << 20;

/** One captured frame. One instance is reused for them all, and so are its bytes. */
export interface CaptureRecord {
  bytes: Buffer;
  view: DataView;
  start: number;
  end: number;
  linkType: number;
  /** Since 1970. */
  microseconds: number;
}

/** A file format, as a series of units: headers, records or blocks. */
export interface CaptureFormat {
  /** How much of the next unit `unitBytes` needs to see. */
  readonly peekBytes: number;
  unitBytes(view: DataView, at: number): number;
  /** Reads a whole unit of `record.view`. True if it was a frame, which `record` then describes. */
  readUnit(record: CaptureRecord, at: number, end: number): boolean;
}

export function checkRecordLength(length: number): void {
  if (length > MAX_RECORD_BYTES) {
    throw new CaptureError(`a packet claims ${length} bytes, and the limit is ${MAX_RECORD_BYTES}`);
  }
}
