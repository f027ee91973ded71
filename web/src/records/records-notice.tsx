import { Archive } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import type { RecordsStatus } from "../../../src/admin/api/record-schemas.js";
import { usePoll } from "../api/use-poll.js";
import { Empty, Notice, Pending } from "../components/states.js";
import { sentence } from "../format.js";

const STATUS_MS = 5000;

/** Warns while records are being lost. It shows nothing otherwise. */
export function RecordsNotice(): VNode | null {
  const { data: status } = usePoll<RecordsStatus>("records", STATUS_MS);
  return status ? <Warnings status={status} /> : null;
}

/** A page that is made of records. */
export function WithRecords({ children }: { children: ComponentChildren }): VNode {
  const { data: status, error } = usePoll<RecordsStatus>("records", STATUS_MS);
  if (!status) return <Pending error={error} />;
  if (!status.enabled) {
    const text = "To keep finished calls and usage, set records.enabled in the configuration, and restart.";
    return <Empty icon={Archive} title="Records are turned off" text={text} />;
  }
  return (
    <>
      <Warnings status={status} />
      {children}
    </>
  );
}

function Warnings({ status: { problem, damagedFile } }: { status: RecordsStatus }): VNode {
  return (
    <>
      {problem && (
        <Notice tone="warn" title="Records are not being kept">
          {sentence(problem)} Calls are not affected.
        </Notice>
      )}
      {damagedFile && (
        <Notice tone="warn" title="Earlier records were damaged">
          New ones have been begun. This notice goes when you delete {damagedFile}.
        </Notice>
      )}
    </>
  );
}
