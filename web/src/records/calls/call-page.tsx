import { CalendarCheck, SearchX } from "lucide-preact";
import type { VNode } from "preact";
import type { Call, CallDirection, CallStory } from "../../../../src/admin/api/record-schemas.js";
import { usePoll } from "../../api/use-poll.js";
import { Card, Facts, Figure, PageHead } from "../../components/panels.js";
import { Empty, Notice, Pending } from "../../components/states.js";
import { byteCount, decimal, endpoint, milliseconds, percent, sentence, UNKNOWN, whole } from "../../format.js";
import { links } from "../../shell/router.js";
import { Quality } from "../../traffic/quality.js";
import { EventList } from "../event-list.js";
import { callLength, dateAndTime, TIME_ZONE } from "../times.js";
import { ConditionsCard } from "./conditions-card.js";

const FIGURES: [label: string, text: (direction: CallDirection) => string][] = [
  ["Score (MOS)", ({ mos }) => decimal(mos, 2)],
  ["Loss", ({ loss }) => percent(loss)],
  ["Jitter", ({ jitterMs }) => milliseconds(jitterMs)],
  ["Packets", ({ packets }) => whole(packets)],
  ["Plain bytes", ({ plainBytes }) => byteCount(plainBytes)],
  ["Bytes saved", ({ savedBytes }) => byteCount(savedBytes)],
  ["Codec", ({ codec, payloadType }) => codec ?? (payloadType === null ? UNKNOWN : `Type ${payloadType}`)],
  ["Packet time", ({ packetTimeMs }) => milliseconds(packetTimeMs)],
  ["SSRC", ({ ssrc }) => ssrc.toString(16).padStart(8, "0")],
];

export function CallPage({ id }: { id: number }): VNode {
  const { data: call, error } = usePoll<CallStory>(`calls/${id}`, null);
  if (error?.status === 404) {
    return (
      <Empty icon={SearchX} title={`No call ${id}`} text={sentence(error.message)}>
        <a class="button" href={links.calls()}>
          Back to the calls
        </a>
      </Empty>
    );
  }
  if (!call) return <Pending error={error} />;
  const { tunnel, startedAt, endedAt, events } = call;
  const sameTime = new URLSearchParams({ tunnel, from: startedAt, to: endedAt }).toString();
  return (
    <>
      <PageHead
        title={`Call ${id}`}
        badge={call.mos !== null && <Quality mos={call.mos} />}
        back={{ link: links.calls(), label: "Finished calls" }}
        text={`${dateAndTime(startedAt)}, for ${callLength(call.durationSeconds)}, on ${tunnel}`}
      >
        <a class="button" href={links.calls(sameTime)}>
          Calls at the same time
        </a>
      </PageHead>
      {call.interrupted && (
        <Notice tone="neutral" title="Its end was not seen">
          It was still running when tcrtp stopped or its tunnel was deleted. The figures go as far as that.
        </Notice>
      )}
      <div class="columns">
        <div>
          <DirectionsCard call={call} />
        </div>
        <div>
          <Card title="Ends and times" text={`Times are in ${TIME_ZONE}.`}>
            <Facts
              facts={[
                ["Local end", endpoint(call.localAddress, call.localPort)],
                ["Remote end", endpoint(call.remoteAddress, call.remotePort)],
                ["First packet", dateAndTime(startedAt)],
                ["Last packet", dateAndTime(endedAt)],
              ]}
            />
          </Card>
          <Card title="Events" text="From five minutes before the call until five after.">
            {events.length > 0 ? (
              <EventList
                events={events.toReversed()}
                noteOf={({ at }) =>
                  at < startedAt ? "before the call" : at > endedAt ? "after the call" : "during the call"
                }
              />
            ) : (
              <Empty icon={CalendarCheck} title="No events" text="No change of state, path or settings is on record." />
            )}
          </Card>
        </div>
      </div>
      <ConditionsCard call={call} />
    </>
  );
}

function DirectionsCard({ call: { sent, received } }: { call: Call }): VNode {
  return (
    <Card title="Each direction" text="Sent loss and jitter arose before the trunk. Received ones include the WAN's.">
      <table class="table compact">
        <thead>
          <tr>
            <td />
            <th class="number">Sent</th>
            <th class="number">Received</th>
          </tr>
        </thead>
        <tbody>
          {FIGURES.map(([label, text]) => (
            <tr key={label}>
              <th scope="row">{label}</th>
              {[sent, received].map((direction, at) => (
                <td key={at} class="number">
                  <Figure text={direction ? text(direction) : UNKNOWN} />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
