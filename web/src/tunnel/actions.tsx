import { CirclePause, CirclePlay, FileCode, Pencil, RotateCw, Trash2 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { TunnelView } from "../../../src/admin/api/schemas.js";
import { request, tunnelPath } from "../api/client.js";
import { Confirm, type Question } from "../components/confirm.js";
import { go, links } from "../shell/router.js";

/** A relay has no plain route to fall back on, or to be drained to. */
const relays = (config: TunnelView["config"]): boolean => config.kind === "tcrtp" && config.relay !== undefined;

function questionsAbout({
  name,
  config,
  etag,
}: TunnelView): Record<"restart" | "drain" | "resume" | "remove", Question> {
  const path = tunnelPath(name);
  const drops = relays(config) || (config.kind === "tcrtp" && config.onDown === "drop");
  return {
    restart: {
      title: `Restart ${name}?`,
      text: `The tunnel closes and is set up again. Meanwhile its traffic ${drops ? "is dropped" : "takes the plain route"}.`,
      verb: "Restart",
      act: () => request(`${path}/restart`, { method: "POST" }),
    },
    drain: {
      title: `Drain ${name}?`,
      text: "Its traffic moves to the plain route, uncompressed, until you resume.",
      verb: "Drain",
      act: () => request(`${path}/drain`, { method: "POST" }),
    },
    resume: {
      title: `Resume ${name}?`,
      text: "Its traffic moves back into the tunnel.",
      verb: "Resume",
      act: () => request(`${path}/resume`, { method: "POST" }),
    },
    remove: {
      title: `Delete ${name}?`,
      text: "The tunnel closes at once, with any calls in it, and its settings are gone for good.",
      verb: "Delete",
      dangerous: true,
      act: () => request(path, { method: "DELETE", ifMatch: etag }).then(() => go(links.overview)),
    },
  };
}

export function TunnelActions({ tunnel, mayChange }: { tunnel: TunnelView; mayChange: boolean }): VNode {
  const [asked, ask] = useState<Question | null>(null);
  const { restart, drain, resume, remove } = questionsAbout(tunnel);
  const { name, drained, source } = tunnel;
  return (
    <>
      <a class="button" href={links.farEnd(name)}>
        <FileCode />
        Far end
      </a>
      {mayChange && (
        <>
          <button class="button" onClick={() => ask(restart)}>
            <RotateCw />
            Restart
          </button>
          {!relays(tunnel.config) && (
            <button class="button" onClick={() => ask(drained ? resume : drain)}>
              {drained ? <CirclePlay /> : <CirclePause />}
              {drained ? "Resume" : "Drain"}
            </button>
          )}
        </>
      )}
      {mayChange && source === "api" && (
        <>
          <a class="button" href={links.edit(name)}>
            <Pencil />
            Edit
          </a>
          <button class="button wary" onClick={() => ask(remove)}>
            <Trash2 />
            Delete
          </button>
        </>
      )}
      {asked && <Confirm question={asked} onClose={() => ask(null)} />}
    </>
  );
}
