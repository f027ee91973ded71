import { LogOut, Moon, Sun } from "lucide-preact";
import type { VNode } from "preact";
import { useContext } from "preact/hooks";
import type { Overview } from "../../../src/admin/api/schemas.js";
import { Badge } from "../components/panels.js";
import { links, type Route } from "./router.js";
import { ThemeContext } from "./theme.js";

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
  const inPlanner = route.page === "planner";
  return (
    <header class="top-bar">
      <div>
        <a class="brand" href={links.overview} aria-label="tcrtp">
          <img src="favicon.svg" alt="" width={26} height={26} />
          <span>tcrtp</span>
        </a>
        <nav aria-label="Pages">
          <a href={links.overview} aria-current={inPlanner ? undefined : route.page === "overview" ? "page" : "true"}>
            Overview
          </a>
          <a href={links.planner} aria-current={inPlanner ? "page" : undefined}>
            Planner
          </a>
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
