import { CalendarCheck, CalendarOff, ChevronRight, FileText } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { EventPage, UsagePage as UsageRows } from "../../../../src/admin/api/record-schemas.js";
import { usePoll } from "../../api/use-poll.js";
import { ColumnChart } from "../../components/column-chart.js";
import { type Choices, Segmented, SelectField } from "../../components/fields.js";
import { Card, PageHead } from "../../components/panels.js";
import { Empty, Pending } from "../../components/states.js";
import { decimal, whole } from "../../format.js";
import { go, links } from "../../shell/router.js";
import { CsvButton } from "../csv-button.js";
import { EventList } from "../event-list.js";
import { localIso, TIME_ZONE } from "../times.js";
import { BytesChart, totalsOf, UsageSummary, UsageTable, type Way } from "./figures.js";
import { type By, type Period, periodsOf, type Span, startOf, usagePath } from "./periods.js";
import { Stepper } from "./stepper.js";

const REFRESH_MS = 60_000;
const EVENTS_PER_PAGE = 10;
const MOST_BACK = 1200;
const COUNTS: Record<By, number> = { hour: 24, day: 31, month: 12 };
const PERIODS: Choices<By> = [
  ["hour", "Hours"],
  ["day", "Days"],
  ["month", "Months"],
];
const WAYS: Choices<Way> = [
  ["both", "Both ways"],
  ["sent", "Sent"],
  ["received", "Received"],
];

export function UsagePage({ query }: { query: string }): VNode {
  const given = new URLSearchParams(query);
  const [by] = PERIODS.find(([each]) => each === given.get("by")) ?? ["day"];
  const back = Math.min(MOST_BACK, Math.max(0, Math.floor(Number(given.get("back")) || 0)));
  const tunnel = given.get("tunnel") ?? "";
  const [way, setWay] = useState<Way>("both");
  const span: Span = { by, count: COUNTS[by], anchor: new Date(), back };
  const whose: Record<string, string> = tunnel ? { tunnel } : {};
  const path = usagePath(span, whose);
  const { data, error, isCurrent } = usePoll<UsageRows>(path, REFRESH_MS);
  const rows = isCurrent ? data?.usage : undefined;
  const periods = periodsOf(span, rows ?? []);

  const linkTo = (change: { by?: By; back?: number; tunnel?: string }): string => {
    const fields = Object.entries({ by, back, tunnel, ...change }).filter(([, value]) => value);
    return links.usage(new URLSearchParams(fields.map(([name, value]) => [name, String(value)])).toString());
  };
  const [from, to] = [0, span.count].map((index) => startOf(span, index).toISOString());
  const eventQuery = new URLSearchParams({ from: from!, to: to!, ...whose }).toString();
  return (
    <>
      <PageHead title="Usage" text={`From ${periods[0]!.title} to ${periods.at(-1)!.title}, in ${TIME_ZONE}.`}>
        <CsvButton path={path} fileName="usage.csv" />
        <a class="button" href={links.report()}>
          <FileText />
          Monthly report
        </a>
      </PageHead>
      <div class="actions toolbar">
        <TunnelChoice tunnel={tunnel} onChange={(next) => go(linkTo({ tunnel: next }))} />
        <Segmented label="Direction" choices={WAYS} value={way} onChange={setWay} />
        <Segmented label="Period" choices={PERIODS} value={by} onChange={(next) => go(linkTo({ by: next, back: 0 }))} />
        <Stepper
          earlier={linkTo({ back: back + span.count })}
          later={back > 0 ? linkTo({ back: Math.max(0, back - span.count) }) : undefined}
        />
      </div>
      {!rows || rows.length === 0 ? (
        <div class="card">
          {rows ? (
            <Empty
              icon={CalendarOff}
              title="No records of this time"
              text="Usage is kept while tcrtp runs with a tunnel."
            />
          ) : (
            <Pending error={error} />
          )}
        </div>
      ) : (
        <>
          <UsageSummary totals={totalsOf(rows, way)} />
          <Charts periods={periods} way={way} />
        </>
      )}
      <EventsCard key={eventQuery} query={eventQuery} />
    </>
  );
}

/** Offers the tunnels that have records of today. */
function TunnelChoice({ tunnel, onChange }: { tunnel: string; onChange: (tunnel: string) => void }): VNode {
  const today = new URLSearchParams({
    perTunnel: "true",
    from: localIso(Date.now()).slice(0, 10),
    timeZone: TIME_ZONE,
  });
  const { data } = usePoll<UsageRows>(`usage?${today.toString()}`, null);
  const names = new Set([...(data?.usage.map((row) => row.tunnel!) ?? []), tunnel].filter(Boolean));
  const choices: Choices<string> = [["", "All tunnels"], ...[...names].map((name) => [name, name] as const)];
  return <SelectField name="tunnel" label="Tunnel" value={tunnel} choices={choices} onChange={onChange} />;
}

function Charts({ periods, way }: { periods: Period[]; way: Way }): VNode {
  const peaks = periods.map(({ usage }) => usage?.peakCalls ?? null);
  const minutesDown = periods.map(({ usage }) => (usage ? usage.downSeconds / 60 : null));
  const minutes = (value: number | null): string =>
    value === null ? decimal(value) : `${decimal(value, value < 10 ? 1 : 0)} min`;
  return (
    <>
      <Card title="Bytes" text="What the traffic would have taken as plain IP, and what the trunk took.">
        <div class="card-body">
          <BytesChart periods={periods} way={way} />
        </div>
        <details class="as-table">
          <summary>
            <ChevronRight />
            As a table
          </summary>
          <UsageTable
            heading="Period"
            rows={periods.flatMap(({ title, usage }) => (usage ? [[title, usage]] : []))}
            way={way}
          />
        </details>
      </Card>
      <div class="columns">
        <Card title="Peak calls">
          <div class="card-body">
            <ColumnChart
              title="Peak calls"
              slots={periods}
              series={[{ kind: "crtp", label: "The most at once", values: peaks }]}
              format={whole}
              least={2}
            />
          </div>
        </Card>
        <Card title="Time down">
          <div class="card-body">
            <ColumnChart
              title="Time down"
              slots={periods}
              series={[{ kind: "bad", label: "In any state but up", values: minutesDown }]}
              format={minutes}
              least={1}
            />
          </div>
        </Card>
      </div>
    </>
  );
}

function EventsCard({ query }: { query: string }): VNode {
  const [before, setBefore] = useState<number | null>(null);
  const path = `events?${query}&limit=${EVENTS_PER_PAGE}${before === null ? "" : `&before=${before}`}`;
  const { data: page, error } = usePoll<EventPage>(path, REFRESH_MS);
  return (
    <Card title="Events" text="The latest first.">
      {!page ? (
        <Pending error={error} />
      ) : page.events.length === 0 ? (
        <Empty icon={CalendarCheck} title="No events" text="No change of state, path or settings is on record." />
      ) : (
        <EventList events={page.events} />
      )}
      {page && (before ?? page.next) !== null && (
        <div class="pager">
          <span />
          {before !== null && (
            <button class="button" onClick={() => setBefore(null)}>
              Latest
            </button>
          )}
          {page.next !== null && (
            <button class="button" onClick={() => setBefore(page.next)}>
              Older
              <ChevronRight />
            </button>
          )}
        </div>
      )}
    </Card>
  );
}
