import { SearchX } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Overview, TunnelPage, TunnelView } from "../../../src/admin/api/schemas.js";
import { LIVE_MS, usePoll } from "../api/use-poll.js";
import { type Choices, Segmented } from "../components/fields.js";
import { Pager } from "../components/pager.js";
import { Card, Figure } from "../components/panels.js";
import { Empty, Pending } from "../components/states.js";
import { bitRate, milliseconds, percent, SCHEME_LABELS, sentence, whole } from "../format.js";
import { links } from "../shell/router.js";
import { HealthBadge, wanLossOf } from "../traffic/health.js";

const PAGE_ROWS = 20;

type Filter = TunnelView["state"] | "all";

export function TunnelList({ counts }: { counts: Overview["tunnels"] }): VNode {
  const [{ filter, offset }, setView] = useState<{ filter: Filter; offset: number }>({ filter: "all", offset: 0 });
  const state = filter === "all" ? "" : `&state=${filter}`;
  const { data: page, error } = usePoll<TunnelPage>(`tunnels?limit=${PAGE_ROWS}&offset=${offset}${state}`, LIVE_MS);
  const filters: Choices<Filter> = [
    ["all", "All"],
    ["up", `Up ${whole(counts.up)}`],
    ["connecting", `Connecting ${whole(counts.connecting)}`],
    ["down", `Down ${whole(counts.down)}`],
  ];
  const tools = (counts.total > 1 || filter !== "all") && (
    <Segmented
      label="State"
      choices={filters}
      value={filter}
      onChange={(next) => setView({ filter: next, offset: 0 })}
    />
  );

  return (
    <Card title="Tunnels" tools={tools}>
      {!page ? (
        <Pending error={error} />
      ) : page.total === 0 ? (
        <Empty icon={SearchX} title="None" text="No tunnel is in this state." />
      ) : (
        <table class="table folding steady">
          <thead>
            <tr>
              <th>Tunnel</th>
              <th>State</th>
              {["Calls", "Plain", "Trunk", "Saving", "Round trip", "WAN loss"].map((label) => (
                <th key={label} class="number">
                  {label}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {page.tunnels.map((tunnel) => (
              <Row key={tunnel.name} tunnel={tunnel} />
            ))}
          </tbody>
        </table>
      )}
      {page && <Pager page={page} onOffset={(next) => setView({ filter, offset: next })} />}
    </Card>
  );
}

function Row({ tunnel }: { tunnel: TunnelView }): VNode {
  const { name, config, negotiated, remote, sent } = tunnel;
  const farEnd = config.kind === "tmux" ? config.routes.join(", ") : (remote?.address ?? config.peer ?? "Any address");
  const trunkOnly = (text: string): string => (config.kind === "tmux" ? "–" : text);
  const figures: [label: string, text: string][] = [
    ["Calls", trunkOnly(whole(sent.calls))],
    ["Plain", bitRate(sent.now?.plainKbps)],
    ["Trunk", bitRate(sent.now?.trunkKbps)],
    ["Saving", sent.now?.savings === null ? "idle" : percent(sent.now?.savings)],
    ["Round trip", trunkOnly(milliseconds(tunnel.rttMs))],
    ["WAN loss", trunkOnly(percent(wanLossOf(tunnel)))],
  ];
  return (
    <tr class="linked">
      <td class="lead">
        <a class="row-link" href={links.tunnel(name)}>
          {name}
        </a>
        {negotiated && <span class="tag">{SCHEME_LABELS[negotiated.scheme]}</span>}
        {negotiated?.encrypted && <span class="tag">Encrypted</span>}
        <span class="aside clipped">{farEnd}</span>
      </td>
      <td class="corner">
        <HealthBadge tunnel={tunnel} />
      </td>
      {tunnel.state === "up" ? (
        figures.map(([label, text]) => (
          <td key={label} class={label === "Saving" ? "number strong" : "number"} data-label={label}>
            <Figure text={text} />
          </td>
        ))
      ) : (
        <td class="remark" colSpan={figures.length}>
          {sentence(tunnel.reason)}
        </td>
      )}
    </tr>
  );
}
