import { ChevronRight, Lock } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Overview, TunnelView } from "../../../src/admin/api/schemas.js";
import { type ApiError, request, tunnelPath } from "../api/client.js";
import { useAction } from "../api/use-action.js";
import { focusField } from "../components/fields.js";
import { Card, PageHead } from "../components/panels.js";
import { Empty, Notice } from "../components/states.js";
import { sentence } from "../format.js";
import { go, links } from "../shell/router.js";
import { draftOf, NEW_DRAFT, patchOf, tunnelOf, typedInto } from "./draft.js";
import { FarEndCard } from "./far-end-card.js";
import { SettingField } from "./setting-field.js";
import { type Section, SECTIONS, SETTINGS } from "./settings/sections.js";
import type { Draft, Mode } from "./settings/setting.js";

const MODES: readonly [Mode, title: string, text: string][] = [
  ["routes", "Routed trunk", "Takes all traffic for the far networks."],
  ["relay", "Relay trunk", "Takes calls on UDP ports. No privileges."],
  ["tmux", "TMux", "Bundles small TCP and UDP segments."],
];

interface FormPageProps {
  overview: Overview;
  /** The one to edit. Without it, the form adds one. */
  tunnel?: TunnelView;
}

export function FormPage({ overview, tunnel }: FormPageProps): VNode {
  const back = tunnel
    ? { link: links.tunnel(tunnel.name), label: tunnel.name }
    : { link: links.overview, label: "Overview" };
  const barred =
    overview.role !== "admin"
      ? "Your token may only read. Sign in with the admin token to change tunnels."
      : tunnel?.source === "file" &&
        "This tunnel comes from the configuration file. Change it there, and reload with SIGHUP.";
  return (
    <>
      <PageHead title={tunnel ? `Edit ${tunnel.name}` : "Add a tunnel"} back={back} />
      {barred ? (
        <Empty icon={Lock} title="Read-only" text={barred} />
      ) : (
        <Form overview={overview} tunnel={tunnel} cancelLink={back.link} />
      )}
    </>
  );
}

function Form({ overview, tunnel, cancelLink }: FormPageProps & { cancelLink: string }): VNode {
  const opened = tunnel ? draftOf(tunnel.config, tunnel.secretsSet) : NEW_DRAFT;
  const [draft, setDraft] = useState(opened);
  const [submitted, setSubmitted] = useState(draft);
  const { busy, error, run } = useAction();
  const shown = SETTINGS.filter(({ applies }) => applies(draft));
  const modes = MODES.filter(([mode]) => !tunnel || (mode === "tmux") === (tunnel.kind === "tmux"));
  const complaints = complaintsOf(error, submitted);

  useEffect(() => {
    const first = shown.find(({ path }) => complaints.byPath.has(path));
    if (first) focusField(first.path);
  }, [error]);

  /** The point of a relay is to need no privileges, and protocol 115 needs them. */
  function choose(mode: Mode): void {
    setDraft({ ...(mode === "relay" && { transport: "udp" }), ...draft, mode });
  }

  async function save(): Promise<void> {
    setSubmitted(draft);
    const saved = await (tunnel
      ? request<TunnelView>(tunnelPath(tunnel.name), {
          method: "PATCH",
          body: patchOf(opened, draft),
          ifMatch: tunnel.etag,
        })
      : request<TunnelView>("tunnels", { method: "POST", body: tunnelOf(draft) }));
    go(links.tunnel(saved.name));
  }

  function section({ title, settings }: Section): VNode | false {
    const fields = settings
      .filter((setting) => shown.includes(setting))
      .map((setting) => (
        <SettingField
          key={setting.path}
          setting={setting}
          editing={tunnel !== undefined}
          draft={draft}
          error={draft[setting.path] === submitted[setting.path] ? complaints.byPath.get(setting.path) : undefined}
          onChange={(text) => setDraft((before) => typedInto(before, setting.path, text))}
        />
      ));
    const grid = <div class="field-grid">{fields}</div>;
    if (title === undefined) return grid;
    return (
      fields.length > 0 && (
        <details>
          <summary>
            <ChevronRight />
            {title}
          </summary>
          {grid}
        </details>
      )
    );
  }

  return (
    <div class="columns form-columns">
      <form
        onSubmit={(event) => {
          event.preventDefault();
          run(save);
        }}
      >
        <Card title="This end" text={tunnel && "A change to the timer or the routes drops no packet."}>
          <div class="card-body">
            {modes.length > 1 && (
              <div class="options" role="radiogroup" aria-label="Kind of tunnel">
                {modes.map(([mode, title, text]) => (
                  <label key={mode}>
                    <input type="radio" name="mode" checked={draft.mode === mode} onChange={() => choose(mode)} />
                    <b>{title}</b>
                    <span class="muted">{text}</span>
                  </label>
                ))}
              </div>
            )}
            {SECTIONS.map(section)}
            {complaints.others.length > 0 && (
              <Notice tone="bad" title="Not saved">
                {complaints.others.join(" ")}
              </Notice>
            )}
          </div>
          <div class="card-foot actions">
            <a class="button" href={cancelLink}>
              Cancel
            </a>
            <button class="button primary" aria-busy={busy}>
              {tunnel ? "Save changes" : "Add tunnel"}
            </button>
          </div>
        </Card>
      </form>
      <div class="sticky">
        <FarEndCard siteName={overview.name} draft={draft} />
      </div>
    </div>
  );
}

/** Sorts the API's complaints into those that a field can show, and the rest. */
function complaintsOf(error: ApiError | undefined, draft: Draft): { byPath: Map<string, string>; others: string[] } {
  const byPath = new Map<string, string>();
  if (!error) return { byPath, others: [] };
  if (error.status === 412)
    return { byPath, others: ["Someone else has changed this tunnel meanwhile. Reload the page to see their change."] };

  const others = error.fields.length === 0 ? [sentence(error.message)] : [];
  for (const { field, detail } of error.fields) {
    const named = field.replace(/\[(\d+)\]/g, ".$1").replace(/\.\d+$/, "");
    const setting = SETTINGS.find(({ path, applies }) => applies(draft) && named === path);
    if (setting) byPath.set(setting.path, sentence(detail.replace(/^is /, "this is ")));
    else others.push(`${field} ${detail}.`);
  }
  return { byPath, others };
}
