import type { ComponentChildren, VNode } from "preact";
import type { Traffic } from "../../../src/admin/api/schemas.js";
import { Meter, Stat } from "../components/panels.js";
import { bitRate, byteCount, percent, savingsParts } from "../format.js";

/** The headline: what is being saved on the traffic sent. `children` are further Stats. */
export function SavingsSummary({ sent, children }: { sent: Traffic; children: ComponentChildren }): VNode {
  const { plainKbps = 0, trunkKbps = 0, savings = null } = sent.now ?? {};
  const spared = plainKbps - trunkKbps;
  const sparedBytes = sent.plainBytes - sent.trunkBytes;
  const note = spared >= 0 ? `${bitRate(spared)} less on the WAN` : `${bitRate(-spared)} more on the WAN`;
  return (
    <section class="card summary" aria-label="Savings">
      <div class="headline">
        <Stat
          label="Saving now"
          value={savings === null ? "Idle" : percent(savings)}
          tone={savings === null ? "neutral" : savings >= 0 ? "good" : "warn"}
          note={savings === null ? "No traffic is entering the trunk" : note}
        />
        <div class="bars">
          {(["plain", "trunk"] as const).map((kind) => (
            <div key={kind}>
              <span>{kind === "plain" ? "Plain" : "Trunk"}</span>
              <b>{bitRate(sent.now?.[`${kind}Kbps`])}</b>
              <Meter
                kind={kind}
                share={plainKbps && (sent.now?.[`${kind}Kbps`] ?? 0) / Math.max(plainKbps, trunkKbps)}
              />
            </div>
          ))}
          {sent.now?.payloadSavings ? <p class="stat-note">{savingsParts(sent.now)}</p> : null}
        </div>
      </div>
      <div class="stats">
        <Stat
          label="Saved in total"
          value={byteCount(sent.savings === null ? 0 : sparedBytes)}
          note={
            sent.savings === null ? "Nothing sent yet" : `${percent(sent.savings)} of ${byteCount(sent.plainBytes)}`
          }
        />
        {children}
      </div>
    </section>
  );
}
