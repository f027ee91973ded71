import { useEffect, useState } from "preact/hooks";

export type Route =
  { page: "overview" | "planner" | "add" | "missing" } | { page: "tunnel" | "edit" | "far-end"; name: string };

export const links = {
  overview: "#/",
  planner: "#/planner",
  add: "#/add",
  tunnel: (name: string): string => `#/tunnels/${name}`,
  edit: (name: string): string => `#/tunnels/${name}/edit`,
  farEnd: (name: string): string => `#/tunnels/${name}/far-end`,
};

function routeOf(hash: string): Route {
  if (["", links.overview].includes(hash)) return { page: "overview" };
  if (hash === links.planner) return { page: "planner" };
  if (hash === links.add) return { page: "add" };
  const [, name, page = "tunnel"] = /^#\/tunnels\/([A-Za-z0-9][\w.-]*)(?:\/(edit|far-end))?$/.exec(hash) ?? [];
  return name === undefined ? { page: "missing" } : { page: page as "tunnel" | "edit" | "far-end", name };
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    window.addEventListener("hashchange", follow);
    return () => window.removeEventListener("hashchange", follow);
  }, []);
  return routeOf(hash);
}

export function go(link: string): void {
  location.hash = link;
}
