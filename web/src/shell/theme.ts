import { createContext } from "preact";
import { useEffect, useState } from "preact/hooks";
import { keep, recall } from "../storage.js";

export type Theme = "light" | "dark";

/** For charts, which paint on a canvas and so must be drawn again. */
export const ThemeContext = createContext<Theme>("light");

const prefersDark = window.matchMedia("(prefers-color-scheme: dark)");
const systemTheme = (): Theme => (prefersDark.matches ? "dark" : "light");

function show(theme: Theme): Theme {
  return (document.documentElement.dataset.theme = theme);
}

function chosenTheme(): Theme {
  const chosen = recall("localStorage", "theme");
  return chosen === "light" || chosen === "dark" ? chosen : systemTheme();
}

/** The theme and its switch. Switching back to the system's theme makes the page follow the system again. */
export function useTheme(): [Theme, () => void] {
  const [theme, setTheme] = useState(() => show(chosenTheme()));
  useEffect(() => {
    const follow = (): void => setTheme(show(chosenTheme()));
    prefersDark.addEventListener("change", follow);
    return () => prefersDark.removeEventListener("change", follow);
  }, []);

  function toggle(): void {
    const next = theme === "dark" ? "light" : "dark";
    keep("localStorage", "theme", next === systemTheme() ? null : next);
    setTheme(show(next));
  }
  return [theme, toggle];
}
