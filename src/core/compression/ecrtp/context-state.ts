// CONTEXT_STATE (RFC 2508 §3.3.5):  type (the CID's length in octets), count, then for each context
//   CID  |I|0|0|0| sequence |  |0|0| generation |
import type { PathState } from "../scheme.js";
import { GENERATION_MASK, MAX_SHORT_CID } from "./formats.js";

const HEADER_BYTES = 2;
const INVALID = 0x80;
/** Few enough for the smallest path MTU. */
const MAX_BLOCKS = 100;
/** RFC 3545 §2.3 asks for repeats. They are spaced, so that one burst of loss does not take them all. */
const COPIES = 2;
const COPY_SPACING_MS = 20;
/** Added to the round trip: the time until the flow's next packet, and its wait for a frame. */
const ANSWER_MS = 60;

/** What the decompressor remembers of a context that it has had to complain about. */
export interface Complaint {
  readonly cid: number;
  readonly link: number;
  readonly generation: number;
  complainedAt: number;
  copiesLeft: number;
}

/** The contexts that need a FULL_HEADER. Each is asked for once per round trip. */
export class ComplaintQueue {
  due = Infinity;
  private waiting: Complaint[] = [];

  constructor(private readonly path: PathState) {}

  /** The length of the next packet. */
  get packetBytes(): number {
    return HEADER_BYTES + Math.min(this.waiting.length, MAX_BLOCKS) * (this.cidBytes() + 2);
  }

  add(complaint: Complaint, now: number): void {
    if (complaint.copiesLeft > 0 || now - complaint.complainedAt < this.path.rttMs + ANSWER_MS) return;
    complaint.complainedAt = this.due = now;
    complaint.copiesLeft = COPIES;
    this.waiting.push(complaint);
  }

  write(view: DataView, start: number, now: number): void {
    const cidBytes = this.cidBytes();
    const sent = this.waiting.splice(0, MAX_BLOCKS);
    view.setUint8(start, cidBytes);
    view.setUint8(start + 1, sent.length);
    sent.forEach((complaint, index) => {
      const at = start + HEADER_BYTES + index * (cidBytes + 2);
      if (cidBytes === 1) view.setUint8(at, complaint.cid);
      else view.setUint16(at, complaint.cid);
      view.setUint16(at + cidBytes, ((INVALID | complaint.link) << 8) | complaint.generation);
    });
    const moreNow = this.waiting.length > 0;
    this.waiting.push(...sent.filter((complaint) => --complaint.copiesLeft > 0));
    this.due = moreNow ? now : this.waiting.length > 0 ? now + COPY_SPACING_MS : Infinity;
  }

  private cidBytes(): number {
    return this.waiting.slice(0, MAX_BLOCKS).some(({ cid }) => cid > MAX_SHORT_CID) ? 2 : 1;
  }
}

/** Calls `invalid` for each context that needs a FULL_HEADER. False if the packet is malformed. */
export function readContextState(
  view: DataView,
  start: number,
  end: number,
  invalid: (cid: number, generation: number) => void,
): boolean {
  if (end - start < HEADER_BYTES) return false;
  const cidBytes = view.getUint8(start);
  const blocksEnd = start + HEADER_BYTES + view.getUint8(start + 1) * (cidBytes + 2);
  if ((cidBytes !== 1 && cidBytes !== 2) || blocksEnd > end) return false;
  for (let at = start + HEADER_BYTES; at < blocksEnd; at += cidBytes + 2) {
    if ((view.getUint8(at + cidBytes) & INVALID) === 0) continue;
    invalid(
      cidBytes === 1 ? view.getUint8(at) : view.getUint16(at),
      view.getUint8(at + cidBytes + 1) & GENERATION_MASK,
    );
  }
  return true;
}
