import type { VNode } from "preact";
import type { Overview, TunnelView } from "../../../src/admin/api/schemas.js";
import { PageHead } from "../components/panels.js";
import { links } from "../shell/router.js";
import { draftOf } from "./draft.js";
import { FarEndCard } from "./far-end-card.js";

export function FarEndPage({ tunnel, overview }: { tunnel: TunnelView; overview: Overview }): VNode {
  return (
    <div class="narrow">
      <PageHead title="Set up the far end" back={{ link: links.tunnel(tunnel.name), label: tunnel.name }} />
      <FarEndCard siteName={overview.name} draft={draftOf(tunnel.config)} />
    </div>
  );
}
