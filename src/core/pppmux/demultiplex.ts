import { PID_LCP, PID_MUX } from "../ppp/protocols.js";
import { protocolBytesAt, readProtocol } from "./protocol-field.js";
import { LXT, MAX_SHORT_LENGTH, PFF } from "./subframe.js";

export interface SubframeSink {
  subframe(protocol: number, view: DataView, start: number, end: number): void;
}

/** Hands over each subframe (RFC 3153 §1.3). False if a malformed one ended the frame early. */
export function demultiplex(
  view: DataView,
  start: number,
  end: number,
  defaultPid: number,
  sink: SubframeSink,
): boolean {
  let lastPid = defaultPid;
  for (let at = start; at < end;) {
    const first = view.getUint8(at++);
    let length = first & MAX_SHORT_LENGTH;
    if (first & LXT) {
      if (at === end) return false;
      length = (length << 8) | view.getUint8(at++);
    }
    const next = at + length;
    if (next > end) return false;
    if (first & PFF) {
      const bytes = protocolBytesAt(view, at, next);
      if (bytes === 0) return false;
      lastPid = readProtocol(view, at, bytes);
      at += bytes;
    }
    if (lastPid === PID_MUX || lastPid === PID_LCP) return false;
    sink.subframe(lastPid, view, at, next);
    at = next;
  }
  return true;
}
