import { ArrowDown, ArrowUp, PhoneOff } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { FlowPageView, FlowView } from "../../../src/admin/api/schemas.js";
import { COST_CAUSES } from "../../../src/core/compression/flows/cost.js";
import { tunnelPath } from "../api/client.js";
import { SLOW_MS, usePoll } from "../api/use-poll.js";
import { type Choices, Segmented } from "../components/fields.js";
import { Pager } from "../components/pager.js";
import { Card, Figure } from "../components/panels.js";
import { Empty, Pending } from "../components/states.js";
import { decimal, duration, endpoint, milliseconds, percent, UNKNOWN, whole } from "../format.js";
import { DIRECTIONS } from "../traffic/bandwidth-card.js";
import { Quality } from "../traffic/quality.js";

const PAGE_ROWS = 10;
const QUIET_SECONDS = 5;

interface View {
  order: "quality" | "id";
  direction: FlowView["direction"] | "both";
  offset: number;
}

const FILTERS: Choices<View["direction"]> = [["both", "Both"], ...DIRECTIONS];

export function CallsCard({ name }: { name: string }): VNode {
  const [view, setView] = useState<View>({ order: "quality", direction: "both", offset: 0 });
  const { order, direction, offset } = view;
  const query = `order=${order}&limit=${PAGE_ROWS}&offset=${offset}${direction === "both" ? "" : `&direction=${direction}`}`;
  const { data: page, error } = usePoll<FlowPageView>(`${tunnelPath(name)}/flows?${query}`, SLOW_MS);
  const change = (part: Partial<View>): void => setView({ ...view, offset: 0, ...part });

  const sortable = (by: View["order"], label: string, sense: "ascending" | "descending"): VNode => (
    <th class="number sortable" aria-sort={order === by ? sense : undefined}>
      <button onClick={() => change({ order: by })}>
        {sense === "ascending" ? <ArrowUp /> : <ArrowDown />}
        {label}
      </button>
    </th>
  );

  return (
    <Card
      title="Calls"
      text={`Each direction is a row, ${order === "quality" ? "the worst" : "the oldest"} first.`}
      tools={
        <Segmented
          label="Direction of calls"
          choices={FILTERS}
          value={direction}
          onChange={(next) => change({ direction: next })}
        />
      }
    >
      {!page ? (
        <Pending error={error} />
      ) : page.total === 0 ? (
        <Empty
          icon={PhoneOff}
          title="No calls"
          text="A call appears here as soon as its first packet crosses the tunnel."
        />
      ) : (
        <table class="table folding">
          <thead>
            <tr>
              <th>From and to</th>
              <th>Codec</th>
              <th class="number">Header bytes</th>
              <th class="number">Loss</th>
              <th class="number">Jitter</th>
              {sortable("id", "Age", "descending")}
              {sortable("quality", "Quality", "ascending")}
            </tr>
          </thead>
          {page.flows.map((flow) => (
            <Rows key={`${flow.direction} ${flow.id}`} flow={flow} />
          ))}
        </table>
      )}
      {page && <Pager page={page} onOffset={(next) => change({ offset: next })} />}
    </Card>
  );
}

function Rows({ flow }: { flow: FlowView }): VNode {
  const { direction, ssrc, packetTimeMs, costCause, idleSeconds } = flow;
  const details = [
    direction === "sent" ? "Sent" : "Received",
    ssrc !== null && `SSRC ${(ssrc >>> 0).toString(16).padStart(8, "0")}`,
    `DSCP ${flow.dscp}`,
    flow.payloadSavedBytes && `voice ${percent(flow.payloadSavedBytes / flow.payloadBytes)} smaller`,
    idleSeconds >= QUIET_SECONDS && `quiet for ${duration(idleSeconds)}`,
  ];
  const figures: [label: string, text: string][] = [
    ["Header bytes", decimal(flow.headerBytesPerPacket)],
    ["Loss", percent(flow.loss)],
    ["Jitter", milliseconds(flow.jitterMs)],
    ["Age", duration(flow.ageSeconds)],
  ];
  return (
    <tbody>
      <tr>
        <td class="lead wide">
          <span>{endpoint(flow.source, flow.sourcePort)}</span> <span class="muted">→</span>{" "}
          <span>{endpoint(flow.destination, flow.destinationPort)}</span>
          <span class="aside">{details.filter(Boolean).join(" · ")}</span>
        </td>
        <td data-label="Codec">
          <Figure text={codecOf(flow)} />
          {packetTimeMs !== null && <span class="muted"> {whole(packetTimeMs)}&nbsp;ms</span>}
        </td>
        {figures.map(([label, text]) => (
          <td key={label} class="number" data-label={label}>
            <Figure text={text} />
          </td>
        ))}
        <td class="number" data-label="Quality">
          <Quality mos={flow.mos} />
        </td>
      </tr>
      {costCause && (
        <tr class="footnote">
          <td colSpan={7}>{COST_CAUSES[costCause]}</td>
        </tr>
      )}
    </tbody>
  );
}

function codecOf({ kind, codec, payloadType }: FlowView): string {
  if (kind === "udp") return "Not RTP";
  return codec ?? (payloadType === null ? UNKNOWN : `Type ${payloadType}`);
}

/** By the E-model, scores of 3.6 and 3.1 are ratings of 70 and 60, where some and then many callers complain. */
