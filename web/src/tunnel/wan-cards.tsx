import type { VNode } from "preact";
import type { TunnelView } from "../../../src/admin/api/schemas.js";
import { REPAIR_STATES, type RepairLoss } from "../../../src/core/repair/repair-status.js";
import { type PathState, type PathStatus, pathLabel } from "../../../src/core/trunk/paths/path-status.js";
import { Badge, Card, type Fact, Facts, Figure, type Tone } from "../components/panels.js";
import { bitRate, byteCount, counted, milliseconds, percent, sentence, UNKNOWN, whole } from "../format.js";

const PATH_BADGES: Record<PathState, [Tone, string]> = {
  up: ["good", "Up"],
  degraded: ["warn", "Degraded"],
  down: ["bad", "Down"],
  unused: ["neutral", "Unused"],
};

const PATH_FIGURES: [label: string, text: (path: PathStatus) => string][] = [
  ["Round trip", ({ rttMs }) => milliseconds(rttMs)],
  ["Loss out", ({ sentLoss }) => percent(sentLoss)],
  ["Loss in", ({ receivedLoss }) => percent(receivedLoss)],
  ["Sent", ({ sentBytes }) => byteCount(sentBytes)],
  ["Moves to it", ({ moves }) => whole(moves)],
];

const beforeAndAfter = ({ lossBefore, lossAfter }: RepairLoss): string =>
  lossBefore === null ? UNKNOWN : `${percent(lossBefore)} before repair, ${percent(lossAfter)} after`;

export function WanCard({ tunnel: { repair, pacing } }: { tunnel: TunnelView }): VNode {
  const { repairFrames, repairBytes, repairedFrames } = repair;
  const { rateKbps, pathQueueMs, queuedPackets, queuedMs } = pacing;
  const facts: (Fact | false)[] = [
    ["Loss on the way out", beforeAndAfter(repair.sent)],
    ["Loss on the way in", beforeAndAfter(repair.received)],
    repairFrames > 0 && ["Repair sent", `${counted(repairFrames, "frame")}, ${byteCount(repairBytes)}`],
    repairedFrames > 0 && ["Rebuilt here", counted(repairedFrames, "frame")],
    ["The link's rate", rateKbps === null ? "Not reached" : bitRate(rateKbps)],
    pathQueueMs !== null && ["Queues on the path", milliseconds(pathQueueMs)],
    queuedPackets > 0 && ["Waiting behind the calls", `${counted(queuedPackets, "packet")}, ${milliseconds(queuedMs)}`],
  ];
  return (
    <Card title="Repair and pacing" text={REPAIR_STATES[repair.state]}>
      <Facts facts={facts.filter((fact) => fact !== false)} />
    </Card>
  );
}

export function PathsCard({ paths }: { paths: readonly PathStatus[] }): VNode {
  return (
    <Card title="Paths" text="The ways to the far end, in order of preference.">
      <table class="table folding">
        <thead>
          <tr>
            <th>Path</th>
            <th>State</th>
            {PATH_FIGURES.map(([label]) => (
              <th key={label} class="number">
                {label}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {paths.map((path, index) => (
            <PathRow key={index} path={path} />
          ))}
        </tbody>
      </table>
    </Card>
  );
}

function PathRow({ path }: { path: PathStatus }): VNode {
  const { state, reason, inUse, learned } = path;
  const [tone, label] = PATH_BADGES[state];
  return (
    <tr>
      <td class="lead">
        {pathLabel(path)}
        {inUse && <span class="tag">In use</span>}
        {learned && <span class="tag">Learned</span>}
        {state !== "up" && <span class="aside">{sentence(reason)}</span>}
      </td>
      <td class="corner">
        <Badge tone={tone}>{label}</Badge>
      </td>
      {PATH_FIGURES.map(([name, text]) => (
        <td key={name} class="number" data-label={name}>
          <Figure text={text(path)} />
        </td>
      ))}
    </tr>
  );
}
