import type { VNode } from "preact";
import type { TunnelView } from "../../../src/admin/api/schemas.js";
import { Card, Figure } from "../components/panels.js";
import { byteCount, decimal, percent, whole } from "../format.js";

export function TotalsCard({ tunnel }: { tunnel: TunnelView }): VNode {
  const { kind, sent, received, bypassedPackets, callsRefused } = tunnel;
  const coded = sent.codedPackets + received.codedPackets > 0;
  const both = (label: string, format: (traffic: TunnelView["sent"]) => string): string[] => [
    label,
    format(sent),
    format(received),
  ];
  const rows = [
    both("Plain packets", (traffic) => whole(traffic.plainPackets)),
    both("Trunk packets", (traffic) => whole(traffic.trunkPackets)),
    both("Plain bytes", (traffic) => byteCount(traffic.plainBytes)),
    both("Trunk bytes", (traffic) => byteCount(traffic.trunkBytes)),
    both("Saved", (traffic) => percent(traffic.savings)),
    coded && both("Of that, from the voice", (traffic) => percent(traffic.payloadSavings)),
    coded && both("Of that, from the headers", (traffic) => percent(traffic.headerSavings)),
    sent.sparedPackets > 0 && ["G.711 left uncoded, for want of CPU", whole(sent.sparedPackets), ""],
    both(kind === "tmux" ? "Segments per message" : "Packets per frame", (traffic) => decimal(traffic.packetsPerFrame)),
    kind === "tcrtp" && both("Recent WAN loss", (traffic) => percent(traffic.wanLoss)),
    bypassedPackets > 0 && ["Packets by the plain route", whole(bypassedPackets), ""],
    callsRefused > 0 && ["Calls refused at the cap", whole(callsRefused), ""],
  ].filter((row) => row !== false);

  return (
    <Card title="Totals" text="The trunk's figures include its own headers and control traffic.">
      <table class="table compact">
        <thead>
          <tr>
            <td />
            <th class="number">Sent</th>
            <th class="number">Received</th>
          </tr>
        </thead>
        <tbody>
          {rows.map(([label, ...figures]) => (
            <tr key={label}>
              <th scope="row">{label}</th>
              {figures.map((text, column) => (
                <td key={column} class="number">
                  <Figure text={text} />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
