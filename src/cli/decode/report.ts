import type { CaptureSummary } from "../../offline/capture/reader.js";
import type { DecodedSession, DecodeResult } from "../../offline/decode/trunk-decoder.js";
import { captureNotices, stillWrappedNotice, wrappingLines } from "../common/capture-report.js";
import { dropRows } from "../common/drop-table.js";
import { counted, percent, sections, table, whole } from "../common/text.js";

const SHOWN_SESSIONS = 20;

export function decodeNotices(result: DecodeResult, capture: CaptureSummary): string[] {
  const { framesWithoutHandshake, hiddenHandshake, unrestored, restored, drops } = result;
  const notices = captureNotices(capture, "trunk");
  if (hiddenHandshake) notices.push("a handshake hides its AVPs, so its session's format could not be learnt");
  if (drops.no_key) {
    notices.push(
      `the trunk is encrypted, and there is no key for ${counted(drops.no_key, "frame")}. ` +
        "Give --keys the file that either end wrote with keyLogFile set",
    );
  }
  if (framesWithoutHandshake > 0 && unrestored > restored && (drops.no_context ?? 0) < unrestored / 2) {
    notices.push(
      `${counted(framesWithoutHandshake, "frame")} had no handshake in the capture, and most could not be read. ` +
        "Give their format: tcrtp's default is --cookie-bytes 8 --sequencing. An encrypted trunk needs --keys. Only PPP pseudowires can be decoded",
    );
  }
  if (drops.no_context) {
    notices.push("a call can be restored only from its full headers on, so start the capture before the calls");
  }
  return notices;
}

export function whyNoTrunk(path: string, capture: CaptureSummary): string {
  const wrapped = stillWrappedNotice(capture, "trunk");
  if (wrapped) return `${path} holds no L2TPv3 trunk in the open, but ${wrapped}`;
  return `${path} holds no L2TPv3 trunk. For a capture of plain calls, use tcrtp replay`;
}

export function formatDecode(result: DecodeResult, capture: CaptureSummary): string {
  const { restored, frames, controlMessages, otherPackets, incompleteDatagrams, drops } = result;
  const failures = dropRows(drops);
  if (incompleteDatagrams > 0) {
    failures.push([whole(incompleteDatagrams), "incomplete", "A fragment of an outer packet is not in the capture."]);
  }
  return sections(
    sessionTable(result.sessions),
    failures.length > 0 ? `Not restored:\n${table(failures, [1, 2])}` : "",
    `Restored ${counted(restored, "packet")} from ${counted(frames, "frame")}. The capture also has ` +
      `${counted(controlMessages, "control message")} and ${counted(otherPackets, "other packet")}.`,
    savingsLine(result),
    wrappingLines(capture, "trunk"),
  );
}

function savingsLine({
  plainBytes,
  trunkBytes,
  payloadSavedBytes,
  headerSavedBytes,
  unrestored,
}: DecodeResult): string {
  if (plainBytes === 0 || unrestored > 0) return "";
  const share = (bytes: number): string => percent(bytes / plainBytes);
  return (
    `The trunk took ${counted(trunkBytes, "byte")} for ${whole(plainBytes)}: the headers saved ${share(headerSavedBytes)}, ` +
    `and coding G.711 saved ${share(payloadSavedBytes)}.`
  );
}

function sessionTable(sessions: readonly DecodedSession[]): string {
  if (sessions.length === 0) return "";
  const busiest = sessions.toSorted((a, b) => b.restored - a.restored).slice(0, SHOWN_SESSIONS);
  const rows = busiest.map((session) => [
    `0x${session.sessionId.toString(16).padStart(8, "0")}`,
    `${session.source} > ${session.destination}`,
    session.handshake ? (session.vendorName ?? "unknown") : "(no handshake)",
    `${session.cookieBytes}`,
    session.sequencing ? "yes" : "no",
    session.encrypted ? "yes" : "no",
    whole(session.frames),
    whole(session.restored),
  ]);
  const head = ["Session", "Direction", "Vendor", "Cookie", "Sequencing", "Encrypted", "Frames", "Restored"];
  const more = sessions.length > busiest.length ? "\nThese are the busiest sessions: --json lists more." : "";
  return table([head, ...rows], [0, 1, 2, 4, 5]) + more;
}
