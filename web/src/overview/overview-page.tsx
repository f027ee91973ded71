import { Cable, Plus } from "lucide-preact";
import type { VNode } from "preact";
import type { Overview, Savings } from "../../../src/admin/api/schemas.js";
import { LIVE_MS, usePoll } from "../api/use-poll.js";
import { Card, PageHead, Stat } from "../components/panels.js";
import { Empty, Notice, Pending } from "../components/states.js";
import { decimal, duration, sentence, whole } from "../format.js";
import { RecordsNotice } from "../records/records-notice.js";
import { links } from "../shell/router.js";
import { BandwidthCard } from "../traffic/bandwidth-card.js";
import { DropList, dropTotal } from "../traffic/drop-list.js";
import { SavingsSummary } from "../traffic/savings-summary.js";
import { TunnelList } from "./tunnel-list.js";

export function OverviewPage({ overview }: { overview: Overview }): VNode {
  const { name, role, uptimeSeconds, tunnels, drops, repairs, hostProblem, storeProblem, reloadProblem } = overview;
  const repaired = repairs.device + repairs.rule + repairs.route;
  const running = `Running for ${duration(uptimeSeconds)}`;
  const addButton = role === "admin" && (
    <a class="button primary" href={links.add}>
      <Plus />
      Add tunnel
    </a>
  );
  return (
    <>
      <PageHead
        title={name}
        text={
          repaired > 0
            ? `${running}, with ${whole(repaired)} ${repaired === 1 ? "repair" : "repairs"} to the host`
            : running
        }
      >
        {tunnels.total > 0 && addButton}
      </PageHead>
      {hostProblem && (
        <Notice tone="bad" title="This host keeps calls from crossing">
          {sentence(hostProblem)}
        </Notice>
      )}
      {overview.logsKeys && (
        <Notice tone="bad" title="Keys are being logged">
          Whoever has the key log can read this concentrator's encrypted calls. Remove keyLogFile, and restart.
        </Notice>
      )}
      {storeProblem && (
        <Notice tone="warn" title="Tunnels cannot be stored">
          {sentence(storeProblem)}
        </Notice>
      )}
      <RecordsNotice />
      {reloadProblem && (
        <Notice tone="warn" title="The last reload was refused">
          {sentence(reloadProblem)}
        </Notice>
      )}
      {tunnels.total === 0 ? (
        <div class="card">
          <Empty
            icon={Cable}
            title="No tunnels yet"
            text="A tunnel carries the calls between this site and another concentrator, in a fraction of the bandwidth."
          >
            <div class="actions">
              {addButton}
              <a class="button" href={links.planner}>
                See what it would save
              </a>
            </div>
          </Empty>
        </div>
      ) : (
        <>
          <Summary tunnels={tunnels} />
          <BandwidthCard path="history" />
          <TunnelList counts={tunnels} />
        </>
      )}
      {dropTotal(drops) > 0 && (
        <Card title="Drops outside any tunnel" text="Since the concentrator started.">
          <DropList drops={drops} />
        </Card>
      )}
    </>
  );
}

function Summary({ tunnels: { total, up, connecting, down } }: Pick<Overview, "tunnels">): VNode {
  const { data: sent, error } = usePoll<Savings>("savings", LIVE_MS);
  if (!sent)
    return (
      <div class="card summary-pending">
        <Pending error={error} />
      </div>
    );
  const others = [down > 0 && `${whole(down)} down`, connecting > 0 && `${whole(connecting)} connecting`].filter(
    Boolean,
  );
  return (
    <SavingsSummary sent={sent}>
      <Stat label="Calls" value={whole(sent.calls)} note={`${whole(sent.received.calls)} in the other direction`} />
      <Stat
        label="Tunnels up"
        value={`${whole(up)} of ${whole(total)}`}
        tone={down > 0 ? "bad" : connecting > 0 ? "warn" : undefined}
        note={others.join(", ") || "None is down"}
      />
      <Stat
        label="Packets per frame"
        value={decimal(sent.now?.packetsPerFrame)}
        note={`${whole(sent.now?.packetsPerSecond ?? 0)} packets a second`}
      />
    </SavingsSummary>
  );
}
