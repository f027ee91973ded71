import { CalendarOff, Printer } from "lucide-preact";
import type { VNode } from "preact";
import type { UsagePage } from "../../../../src/admin/api/record-schemas.js";
import { usePoll } from "../../api/use-poll.js";
import { Card, PageHead } from "../../components/panels.js";
import { Empty, Pending } from "../../components/states.js";
import { links } from "../../shell/router.js";
import { CsvButton } from "../csv-button.js";
import { dateAndTime, localIso, longMonth, TIME_ZONE } from "../times.js";
import { BytesChart, totalsOf, UsageSummary, UsageTable } from "./figures.js";
import { periodsOf, type Span, usagePath } from "./periods.js";
import { Stepper } from "./stepper.js";

const nameOf = (month: Date): string => localIso(month).slice(0, 7);

interface ReportProps {
  /** As in 2026-03. Undefined for this month. */
  month: string | undefined;
  siteName: string;
}

export function ReportPage({ month = nameOf(new Date()), siteName }: ReportProps): VNode {
  const [year, number] = month.split("-").map(Number) as [number, number];
  const lastDay = new Date(year, number, 0);
  const days: Span = { by: "day", count: lastDay.getDate(), anchor: lastDay, back: 0 };
  const tunnelsPath = usagePath({ ...days, by: "month", count: 1 }, { perTunnel: "true" });
  const daily = usePoll<UsagePage>(usagePath(days), null);
  const tunnels = usePoll<UsagePage>(tunnelsPath, null);
  const rows = daily.data?.usage;
  const periods = periodsOf(days, rows ?? []);
  const isOver = month < nameOf(new Date());
  const linkTo = (ahead: number): string => links.report(nameOf(new Date(year, number - 1 + ahead)));
  return (
    <div class="report">
      <PageHead
        title={`${siteName}: ${longMonth(lastDay)}`}
        back={{ link: links.usage(), label: "Usage" }}
        text={`Voice trunking in both directions${isOver ? "" : ", for the month so far"}.`}
      >
        <Stepper earlier={linkTo(-1)} later={isOver ? linkTo(1) : undefined} />
        <CsvButton path={tunnelsPath} fileName={`usage-${month}.csv`} />
        <button class="button primary" onClick={() => window.print()}>
          <Printer />
          Print
        </button>
      </PageHead>
      {!rows || !tunnels.data ? (
        <Pending error={daily.error ?? tunnels.error} />
      ) : rows.length === 0 ? (
        <Empty
          icon={CalendarOff}
          title="No records of this month"
          text="Usage is kept while tcrtp runs with a tunnel."
        />
      ) : (
        <>
          <UsageSummary totals={totalsOf(rows, "both")} />
          <Card title="Each day" text={`There are records of ${rows.length} of the month's ${days.count} days.`}>
            <div class="card-body">
              <BytesChart periods={periods} way="both" />
            </div>
          </Card>
          <Card title="Each tunnel">
            <UsageTable
              heading="Tunnel"
              way="both"
              rows={tunnels.data.usage.map((usage) => [
                <a key={usage.tunnel} href={links.usage(`tunnel=${usage.tunnel}`)}>
                  {usage.tunnel}
                </a>,
                usage,
              ])}
            />
          </Card>
          <p class="aside">
            "Plain" is what the traffic would have taken as plain IP, and "trunk" is all that the tunnels put on the
            WAN. Time up is a share of the time that tcrtp ran, over all tunnels. Days are those of {TIME_ZONE}. Made on{" "}
            {dateAndTime(1000 * daily.receivedAt!)}.
          </p>
        </>
      )}
    </div>
  );
}
