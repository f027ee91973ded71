import { WifiOff } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Overview } from "../../../src/admin/api/schemas.js";
import { hasToken, setToken } from "../api/client.js";
import { SLOW_MS, usePoll } from "../api/use-poll.js";
import { Empty, Loading, Notice } from "../components/states.js";
import { clockTime, sentence } from "../format.js";
import { Page } from "./page.js";
import { type Route, useRoute } from "./router.js";
import { SignIn } from "./sign-in.js";
import { ThemeContext, useTheme } from "./theme.js";
import { TopBar } from "./top-bar.js";

const TITLES: Partial<Record<Route["page"], string>> = {
  planner: "Planner",
  calls: "Finished calls",
  call: "A call",
  usage: "Usage",
  report: "Monthly report",
};

export function App(): VNode {
  const [theme, toggleTheme] = useTheme();
  // A new token starts from nothing, so that no figure outlives the right to see it.
  const [session, setSession] = useState(0);
  return (
    <ThemeContext.Provider value={theme}>
      <Session key={session} onTokenChange={() => setSession(session + 1)} onToggleTheme={toggleTheme} />
    </ThemeContext.Provider>
  );
}

interface SessionProps {
  onTokenChange: () => void;
  onToggleTheme: () => void;
}

function Session({ onTokenChange, onToggleTheme }: SessionProps): VNode {
  const route = useRoute();
  const { data: overview, error, receivedAt } = usePoll<Overview>("overview", SLOW_MS);
  const signedOut = error?.status === 401;

  useEffect(() => {
    const page = signedOut ? "Sign in" : "name" in route ? route.name : TITLES[route.page];
    document.title = [page, !signedOut && overview?.name, "tcrtp"].filter(Boolean).join(" · ");
  });

  if (signedOut) return <SignIn onSignIn={onTokenChange} />;

  function signOut(): void {
    setToken(null);
    onTokenChange();
  }

  return (
    <>
      <TopBar
        route={route}
        overview={overview}
        connected={!error}
        onToggleTheme={onToggleTheme}
        onSignOut={hasToken() ? signOut : undefined}
      />
      <main class={error && overview && route.page !== "planner" ? "stale" : undefined}>
        {error && receivedAt !== undefined && (
          <Notice tone="bad" title="Connection lost">
            {sentence(error.message)} The figures are from {clockTime(receivedAt)}. Trying again…
          </Notice>
        )}
        {overview ? (
          <Page route={route} overview={overview} />
        ) : error ? (
          <Empty icon={WifiOff} title="No connection" text={`${sentence(error.message)} Trying again…`} />
        ) : (
          <Loading />
        )}
      </main>
      {overview && (
        <footer>
          <span>tcrtp {overview.version}</span>
          <a href="licenses.txt">Licences</a>
        </footer>
      )}
    </>
  );
}
