import type { VNode } from "preact";
import type { RecordedEvent } from "../../../src/admin/api/record-schemas.js";
import { Badge, type Tone } from "../components/panels.js";
import { sentence } from "../format.js";
import { dateAndTime } from "./times.js";

const KINDS: Record<Exclude<RecordedEvent["type"], "state"> | NonNullable<RecordedEvent["state"]>, [Tone, string]> = {
  up: ["good", "Up"],
  connecting: ["warn", "Connecting"],
  down: ["bad", "Down"],
  pathMoved: ["warn", "Path moved"],
  repair: ["warn", "Host repaired"],
  change: ["neutral", "Changed"],
  process: ["neutral", "Process"],
};

interface EventListProps {
  events: RecordedEvent[];
  /** Words that set an event against something else on the page. */
  noteOf?: (event: RecordedEvent) => string;
}

export function EventList({ events, noteOf }: EventListProps): VNode {
  return (
    <ul class="events">
      {events.map((event) => {
        const { id, at, type, state, tunnel, what, client } = event;
        const [tone, label] = KINDS[type === "state" ? state! : type];
        const details = [tunnel, client && `from ${client}`, noteOf?.(event)].filter(Boolean);
        return (
          <li key={id}>
            <time dateTime={at}>{dateAndTime(at)}</time>
            <span>
              <Badge tone={tone}>{label}</Badge>
            </span>
            <p>
              <bdi>{type === "process" ? `${what}.` : sentence(what)}</bdi>
              <span class="aside">{details.join(" · ")}</span>
            </p>
          </li>
        );
      })}
    </ul>
  );
}
