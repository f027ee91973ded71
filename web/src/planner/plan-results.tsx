import type { VNode } from "preact";
import type { Plan } from "../../../src/offline/plan/types.js";
import { Chart } from "../components/chart.js";
import { Card, Meter, Stat } from "../components/panels.js";
import { bitRate, counted, decimal, percent, savingsParts, SCHEME_LABELS, whole } from "../format.js";

const WAYS = [
  { kind: "plain", label: "Plain RTP", rate: "plainKbps" },
  { kind: "crtp", label: "CRTP on each link", rate: "crtpKbps" },
  { kind: "trunk", label: "Trunk", rate: "kbps" },
] as const;

const CALL_STEPS = [1, 10, 100, 1000, 10_000].flatMap((power) => [power, 2 * power, 5 * power]);

export function PlanResults({ plan }: { plan: Plan }): VNode {
  const { calls, savings, kbps, plainKbps, fit, byCalls, breakEven, scenario } = plan;
  const scheme = scenario.model === "rfc4170" ? "ECRTP" : SCHEME_LABELS[scenario.scheme];
  const mostCalls = byCalls.at(-1)!.calls;
  return (
    <>
      <section class="card stats in-a-row" aria-label="Prediction">
        <Stat
          label="Saving"
          value={percent(savings)}
          tone={savings >= 0 ? "good" : "warn"}
          note={plan.payloadSavings > 0 ? savingsParts(plan) : `Of ${bitRate(plainKbps)} as plain RTP`}
        />
        <Stat
          label="Trunk"
          value={bitRate(kbps)}
          note={scenario.activity < 1 ? `${bitRate(plan.meanKbps)} with silences` : `For ${counted(calls, "call")}`}
        />
        <Stat
          label="Overhead per packet"
          value={`${decimal(plan.overheadBytes)} bytes`}
          note={`${scheme}, ${decimal(plan.packetsPerFrame)} to a frame`}
        />
        {plan.repairKbps > 0 && <Stat label="Repair" value={bitRate(plan.repairKbps)} note="Part of the trunk" />}
        {fit && <Stat label="Calls that fit" value={whole(fit.trunk)} note={`${whole(fit.plain)} as plain RTP`} />}
      </section>
      <Card
        title="Bandwidth by number of calls"
        text={
          breakEven.plain === null
            ? "The trunk never beats plain RTP."
            : `The trunk pays off from ${counted(breakEven.plain, "call")}.`
        }
      >
        <Chart
          summary={`Bandwidth for 1 to ${whole(mostCalls)} calls. The table below has it for ${whole(calls)}.`}
          x={{
            values: byCalls.map((rates) => rates.calls),
            range: [0, mostCalls],
            steps: CALL_STEPS,
            tick: (count) => whole(count),
            title: (count) => counted(count, "call"),
          }}
          lines={WAYS.map(({ kind, label, rate }) => ({ kind, label, kbps: byCalls.map((rates) => rates[rate]) }))}
        />
      </Card>
      <Comparison plan={plan} />
      {plan.byTimer.length > 0 && <Timers plan={plan} />}
    </>
  );
}

function Comparison({ plan }: { plan: Plan }): VNode {
  const { calls, fit } = plan;
  const most = Math.max(...WAYS.map(({ rate }) => plan[rate]));
  return (
    <Card
      title="Three ways to carry them"
      text="CRTP needs every router on the path to take part. The trunk needs only the two ends."
    >
      <table class="table compact">
        <thead>
          <tr>
            <td />
            <td class="meter-cell" />
            <th class="number">{counted(calls, "call")}</th>
            <th class="number">Per call</th>
            {fit && <th class="number">Calls that fit</th>}
          </tr>
        </thead>
        <tbody>
          {WAYS.map(({ kind, label, rate }) => (
            <tr key={kind} class={kind === "trunk" ? "chosen" : undefined}>
              <th scope="row">{label}</th>
              <td class="meter-cell">
                <Meter kind={kind} share={plan[rate] / most} />
              </td>
              <td class="number">{bitRate(plan[rate])}</td>
              <td class="number">{bitRate(plan[rate] / calls)}</td>
              {fit && <td class="number">{whole(fit[kind])}</td>}
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}

function Timers({ plan: { byTimer, scenario } }: { plan: Plan }): VNode {
  return (
    <Card title="What a longer timer buys" text="Packets wait up to this long for others to share their frame.">
      <table class="table compact">
        <thead>
          <tr>
            <th>Timer</th>
            <td class="meter-cell" />
            <th class="number">Saving</th>
            <th class="number">Trunk</th>
            <th class="number">Packets per frame</th>
          </tr>
        </thead>
        <tbody>
          {byTimer.map(({ timerMs, savings, kbps, packetsPerFrame }) => (
            <tr key={timerMs} class={timerMs === scenario.settings.mux.timerMs ? "chosen" : undefined}>
              <th scope="row">{timerMs}&nbsp;ms</th>
              <td class="meter-cell">
                <Meter share={savings} />
              </td>
              <td class="number">{percent(savings)}</td>
              <td class="number">{bitRate(kbps)}</td>
              <td class="number">{decimal(packetsPerFrame)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
