import { ChevronRight, PhoneOff, SearchX } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Call, CallPage } from "../../../../src/admin/api/record-schemas.js";
import { usePoll } from "../../api/use-poll.js";
import { Figure, PageHead } from "../../components/panels.js";
import { Empty, Pending } from "../../components/states.js";
import { counted, endpoint, milliseconds, percent, UNKNOWN } from "../../format.js";
import { go, links } from "../../shell/router.js";
import { Quality } from "../../traffic/quality.js";
import { CsvButton } from "../csv-button.js";
import { callLength, dateAndTime, TIME_ZONE } from "../times.js";
import { SearchForm } from "./search-form.js";

const PAGE_ROWS = 25;

/** The search is in the address, so that it can be sent to someone, and the browser's Back comes back to it. */
export function CallsPage({ query }: { query: string }): VNode {
  // The same search again looks for newer calls.
  const [turn, setTurn] = useState(0);
  const filters = new URLSearchParams(query);
  const isFirstPage = !filters.has("before");
  filters.delete("before");
  const search = filters.toString();
  const { data: page, error, isCurrent } = usePoll<CallPage>(`calls?limit=${PAGE_ROWS}&${query}`, null, turn);

  function onSearch(next: string): void {
    if (next === query) setTurn(turn + 1);
    else go(links.calls(next));
  }
  const pageLink = (before: number): string => links.calls(`${search}${search && "&"}before=${before}`);
  return (
    <>
      <PageHead title="Finished calls" text={`The latest first. Times are in ${TIME_ZONE}.`}>
        <CsvButton path={`calls?${search}`} fileName="calls.csv" />
      </PageHead>
      <SearchForm query={search} error={error} onSearch={onSearch} />
      <section class="card" aria-label="Calls found" aria-busy={!isCurrent && !error}>
        {error?.status === 400 ? (
          <Empty icon={SearchX} title="That cannot be searched for" text={error.message} />
        ) : !page || !isCurrent ? (
          <Pending error={error} />
        ) : page.calls.length === 0 ? (
          <Empty
            icon={PhoneOff}
            title={query ? "No call matches" : "No calls yet"}
            text="A call appears here within a minute of its last packet."
          />
        ) : (
          <>
            <CallTable calls={page.calls} />
            <div class="pager">
              <span class="muted">{counted(page.calls.length, "call")} on this page</span>
              {!isFirstPage && (
                <a class="button" href={links.calls(search)} onClick={() => window.scrollTo(0, 0)}>
                  Latest
                </a>
              )}
              {page.next !== null && (
                <a class="button" href={pageLink(page.next)} onClick={() => window.scrollTo(0, 0)}>
                  Older
                  <ChevronRight />
                </a>
              )}
            </div>
          </>
        )}
      </section>
    </>
  );
}

function CallTable({ calls }: { calls: Call[] }): VNode {
  return (
    <table class="table folding call-table">
      <thead>
        <tr>
          <th>Started</th>
          <th>Local and remote end</th>
          <th class="number">Length</th>
          <th class="number">Loss</th>
          <th class="number">Jitter</th>
          <th class="number">Quality</th>
        </tr>
      </thead>
      <tbody>
        {calls.map((call) => (
          <tr key={call.id} class="linked">
            <td class="lead">
              <a class="row-link" href={links.call(call.id)}>
                {dateAndTime(call.startedAt)}
              </a>
              <span class="aside">
                {[call.tunnel, call.codec ?? `codec ${UNKNOWN}`, call.interrupted && "end not seen"]
                  .filter(Boolean)
                  .join(" · ")}
              </span>
            </td>
            <td class="wide ends">
              <span>{endpoint(call.localAddress, call.localPort)}</span>{" "}
              <span class="muted">{!call.received ? "→" : !call.sent ? "←" : "↔\ufe0e"}</span>{" "}
              <span>{endpoint(call.remoteAddress, call.remotePort)}</span>
            </td>
            <td class="number" data-label="Length">
              {callLength(call.durationSeconds)}
            </td>
            <td class="number" data-label="Loss">
              <Figure text={percent(call.loss)} />
            </td>
            <td class="number" data-label="Jitter">
              <Figure text={milliseconds(call.jitterMs)} />
            </td>
            <td class="number corner">
              <Quality mos={call.mos} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
