import { LogOut, Moon, Sun } from "lucide-preact";
import type { VNode } from "preact";
import { useContext } from "preact/hooks";
import type { Overview } from "../../../src/admin/api/schemas.js";
import { Badge } from "../components/panels.js";
import { links, type Route } from "./router.js";
import { ThemeContext } from "./theme.js";

/** The first of a section's pages is the one that it links to. */
const SECTIONS: { label: string; link: string; pages: Route["page"][] }[] = [
  { label: "Overview", link: links.overview, pages: ["overview", "tunnel", "add", "edit", "far-end"] },
  { label: "Calls", link: links.calls(), pages: ["calls", "call"] },
  { label: "Usage", link: links.usage(), pages: ["usage", "report"] },
  { label: "Planner", link: links.planner, pages: ["planner"] },
];

interface TopBarProps {
  route: Route;
  overview: Overview | undefined;
  connected: boolean;
  onToggleTheme: () => void;
  onSignOut: (() => void) | undefined;
}

export function TopBar({ route, overview, connected, onToggleTheme, onSignOut }: TopBarProps): VNode {
  const dark = useContext(ThemeContext) === "dark";
  const themeLabel = `Switch to the ${dark ? "light" : "dark"} theme`;
  return (
    <header class="top-bar">
      <div>
        <a class="brand" href={links.overview} aria-label="tcrtp">
          <img src="favicon.svg" alt="" width={26} height={26} />
          <span>tcrtp</span>
        </a>
        <nav aria-label="Pages">
          {SECTIONS.map(({ label, link, pages }) => (
            <a
              key={label}
              href={link}
              aria-current={route.page === pages[0] ? "page" : pages.includes(route.page) ? "true" : undefined}
            >
              {label}
            </a>
          ))}
        </nav>
        <div class="top-bar-end">
          {overview?.role === "read" && <span class="tag">Read-only</span>}
          {overview && <Badge tone={connected ? "good" : "bad"}>{connected ? "Live" : "Offline"}</Badge>}
          <button class="icon-button" onClick={onToggleTheme} aria-label={themeLabel} title={themeLabel}>
            {dark ? <Sun /> : <Moon />}
          </button>
          {onSignOut && (
            <button class="icon-button" onClick={onSignOut} aria-label="Sign out" title="Sign out">
              <LogOut />
            </button>
          )}
        </div>
      </div>
    </header>
  );
}
