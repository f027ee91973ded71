import { SearchX } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Overview, TunnelView } from "../../../src/admin/api/schemas.js";
import { tunnelPath } from "../api/client.js";
import { LIVE_MS, usePoll } from "../api/use-poll.js";
import { Empty, Pending } from "../components/states.js";
import { FarEndPage } from "../form/far-end-page.js";
import { FormPage } from "../form/form-page.js";
import { OverviewPage } from "../overview/overview-page.js";
import { PlannerPage } from "../planner/planner-page.js";
import { CallPage } from "../records/calls/call-page.js";
import { CallsPage } from "../records/calls/calls-page.js";
import { WithRecords } from "../records/records-notice.js";
import { ReportPage } from "../records/usage/report-page.js";
import { UsagePage } from "../records/usage/usage-page.js";
import { TunnelPage } from "../tunnel/tunnel-page.js";
import { links, type Route } from "./router.js";

interface PageProps {
  route: Route;
  overview: Overview;
}

/** The page that the address names. As after a real page load, the reader and the keyboard start at its top. */
export function Page({ route, overview }: PageProps): VNode {
  // Another search is the same page, and its form keeps the focus.
  const key = JSON.stringify({ ...route, query: undefined });
  const top = useRef<HTMLDivElement>(null);
  const firstKey = useRef<string | null>(key);
  useEffect(() => {
    if (firstKey.current === key) return;
    firstKey.current = null;
    window.scrollTo(0, 0);
    top.current?.focus({ preventScroll: true });
  }, [key]);

  return (
    <div class="page" tabIndex={-1} ref={top}>
      <Content key={key} route={route} overview={overview} />
    </div>
  );
}

function Content({ route, overview }: PageProps): VNode {
  switch (route.page) {
    case "overview":
      return <OverviewPage overview={overview} />;
    case "planner":
      return <PlannerPage />;
    case "add":
      return <FormPage overview={overview} />;
    case "calls":
      return (
        <WithRecords>
          <CallsPage query={route.query} />
        </WithRecords>
      );
    case "call":
      return (
        <WithRecords>
          <CallPage id={route.id} />
        </WithRecords>
      );
    case "usage":
      return (
        <WithRecords>
          <UsagePage query={route.query} />
        </WithRecords>
      );
    case "report":
      return (
        <WithRecords>
          <ReportPage month={route.month} siteName={overview.name} />
        </WithRecords>
      );
    case "missing":
      return <Missing title="No such page" text="The address may be mistyped." />;
    default:
      return <AboutTunnel route={route} overview={overview} />;
  }
}

function AboutTunnel({ route, overview }: { route: Extract<Route, { name: string }>; overview: Overview }): VNode {
  // A form keeps the settings that it began with, so that If-Match can tell of another's change.
  const { data: tunnel, error } = usePoll<TunnelView>(tunnelPath(route.name), route.page === "tunnel" ? LIVE_MS : null);
  if (error?.status === 404)
    return <Missing title={`No tunnel named ${route.name}`} text="It may have been deleted." />;
  if (!tunnel) return <Pending error={error} />;
  const View = { tunnel: TunnelPage, edit: FormPage, "far-end": FarEndPage }[route.page];
  return <View tunnel={tunnel} overview={overview} />;
}

function Missing({ title, text }: { title: string; text: string }): VNode {
  return (
    <Empty icon={SearchX} title={title} text={text}>
      <a class="button" href={links.overview}>
        Back to the overview
      </a>
    </Empty>
  );
}
