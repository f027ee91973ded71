import { ShieldCheck } from "lucide-preact";
import type { VNode } from "preact";
import type { Overview, TunnelView } from "../../../src/admin/api/schemas.js";
import { tunnelPath } from "../api/client.js";
import { Card, PageHead, Stat } from "../components/panels.js";
import { Empty, Notice } from "../components/states.js";
import { bitRate, counted, decimal, duration, milliseconds, percent, sentence, whole } from "../format.js";
import { links } from "../shell/router.js";
import { BandwidthCard } from "../traffic/bandwidth-card.js";
import { DropList, dropTotal } from "../traffic/drop-list.js";
import { AUDIBLE_LOSS, HealthBadge, heardLossOf, isRepaired, wanLossOf } from "../traffic/health.js";
import { SavingsSummary } from "../traffic/savings-summary.js";
import { TunnelActions } from "./actions.js";
import { CallsCard } from "./calls-card.js";
import { ConnectionCard } from "./connection-card.js";
import { FramesCard } from "./frames-card.js";
import { TotalsCard } from "./totals-card.js";
import { PathsCard, WanCard } from "./wan-cards.js";

export function TunnelPage({ tunnel, overview }: { tunnel: TunnelView; overview: Overview }): VNode {
  const { name, kind, state, reason, drained, sent, drops } = tunnel;
  const up = state === "up";
  return (
    <>
      <PageHead
        title={name}
        badge={<HealthBadge tunnel={tunnel} />}
        back={{ link: links.overview, label: "Overview" }}
        text={up && (kind === "tmux" ? sentence(reason) : `Up for ${duration(tunnel.uptimeSeconds)}`)}
      >
        <TunnelActions tunnel={tunnel} mayChange={overview.role === "admin"} />
      </PageHead>
      {!up && (
        <Notice tone={state === "down" ? "bad" : "warn"} title={state === "down" ? "The tunnel is down" : "Not up yet"}>
          {sentence(reason)}
        </Notice>
      )}
      {drained && (
        <Notice tone="neutral" title="Drained for maintenance">
          Its traffic stays out of the tunnel until you resume.
        </Notice>
      )}
      {tunnel.pacing.callsExceedRate && (
        <Notice tone="warn" title="More calls than the link carries">
          {`Its rate is ${bitRate(tunnel.pacing.rateKbps)}. With maxKbps set below that, new calls are turned away and the running ones stay whole.`}
        </Notice>
      )}
      <SavingsSummary sent={sent}>
        {kind === "tmux" ? <MessageStats tunnel={tunnel} /> : <CallStats tunnel={tunnel} />}
        <Stat
          label="Added delay"
          value={milliseconds(tunnel.addedDelayMs.now)}
          note={`The timer is ${timerOf(tunnel)} ms`}
        />
      </SavingsSummary>
      <BandwidthCard path={`${tunnelPath(name)}/history`} />
      {tunnel.paths.length > 1 && <PathsCard paths={tunnel.paths} />}
      {kind === "tcrtp" && <CallsCard name={name} />}
      <div class="columns">
        <div>
          <ConnectionCard tunnel={tunnel} siteName={overview.name} />
          {kind === "tcrtp" && <WanCard tunnel={tunnel} />}
        </div>
        <div>
          <Card title="Drops" text="Every packet or frame that this tunnel dropped, and why.">
            {dropTotal(drops) > 0 ? (
              <DropList drops={drops} />
            ) : (
              <Empty
                icon={ShieldCheck}
                title="Nothing was dropped"
                text="This end has passed on all that reached it."
              />
            )}
          </Card>
          <TotalsCard tunnel={tunnel} />
        </div>
      </div>
      <FramesCard tunnel={tunnel} />
    </>
  );
}

const timerOf = ({ config }: TunnelView): number => (config.kind === "tmux" ? config.tmux : config.mux).timerMs;

function CallStats({ tunnel }: { tunnel: TunnelView }): VNode {
  const [loss, heard] = [wanLossOf(tunnel), heardLossOf(tunnel)];
  return (
    <>
      <Stat
        label="Calls"
        value={whole(tunnel.sent.calls)}
        note={`${whole(tunnel.received.calls)} in the other direction`}
      />
      <Stat
        label="WAN loss"
        value={percent(loss)}
        tone={(heard ?? 0) >= AUDIBLE_LOSS ? "warn" : undefined}
        note={isRepaired(tunnel) ? `${percent(heard)} after repair` : `Round trip ${milliseconds(tunnel.rttMs)}`}
      />
    </>
  );
}

/** TMux compresses nothing. Its gain is fewer packets. */
function MessageStats({ tunnel: { sent } }: { tunnel: TunnelView }): VNode {
  return (
    <>
      <Stat
        label="Segments per message"
        value={decimal(sent.now?.packetsPerFrame)}
        note={`${whole(sent.now?.packetsPerSecond ?? 0)} packets a second`}
      />
      <Stat
        label="Packets spared"
        value={percent(sent.plainPackets > 0 ? 1 - sent.trunkPackets / sent.plainPackets : null)}
        note={`${counted(sent.plainPackets, "packet")} left as ${whole(sent.trunkPackets)}`}
      />
    </>
  );
}
