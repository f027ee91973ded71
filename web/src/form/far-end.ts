import { Document, visit } from "yaml";
import { listOf, setAt, type Tree, tunnelOf } from "./draft.js";
import { type Draft, hasSecret } from "./settings/setting.js";

/** What the far end must be told, and this end's settings do not hold. */
export interface Answers {
  peer: string;
  routes: string;
  /** The far relay's gateway, or the address that it listens on. */
  relayHost: string;
}

const SAME_AT_BOTH_ENDS = [
  ...["encryption", "onDown", "mtu", "maxKbps", "repair", "pacing", "pathMode"],
  ...["match", "l2tp", "mux", "compression", "tmux"],
];
const ONE_SIDED_L2TP = ["dial", "placeSessions", "static"];

/** The far concentrator's configuration. A missing answer is left as a blank that the concentrator refuses. */
export function farEndYaml(siteName: string, draft: Draft, answers: Answers): string {
  const near = tunnelOf(draft);
  const name =
    siteName
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[^A-Za-z0-9]+/, "")
      .slice(0, 63) || "far-end";
  const far: Tree = { name, kind: near.kind };

  if (draft.mode !== "tmux") {
    far.peer = answers.peer.trim() || (near.localAddress ?? "<this site's address>");
    if (near.secret) far.secret = near.secret;
    else if (hasSecret(draft)) far.secretFile = `/etc/tcrtp/${name}.secret`;
    Object.assign(far, { transport: near.transport, port: near.localPort, localPort: near.port });
  }
  if (draft.mode === "relay") {
    const [role, blank] = draft["relay.gateway"]?.trim()
      ? ["address", "<where calls arrive>"]
      : ["gateway", "<the far gateway>"];
    setAt(far, "relay.ports", draft["relay.ports"]?.trim() || "<ports>");
    setAt(far, `relay.${role}`, answers.relayHost.trim() || blank);
  } else {
    const routes = listOf(answers.routes);
    far.routes = routes.length > 0 ? routes : ["<this site's networks>"];
  }
  for (const key of SAME_AT_BOTH_ENDS) far[key] = near[key];
  for (const key of ONE_SIDED_L2TP) delete (far.l2tp as Tree | undefined)?.[key];

  // A hub tells its spokes apart by their names.
  const document = new Document({ name: near.name ?? "far-site", tunnels: [far] });
  visit(document, { Seq: (_key, list) => void (list.flow = list !== document.get("tunnels")) });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
