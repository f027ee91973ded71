import { useEffect, useState } from "preact/hooks";

export type Route =
  | { page: "overview" | "planner" | "add" | "missing" }
  | { page: "tunnel" | "edit" | "far-end"; name: string }
  | { page: "calls" | "usage"; query: string }
  | { page: "call"; id: number }
  | { page: "report"; month: string | undefined };

export const links = {
  overview: "#/",
  planner: "#/planner",
  add: "#/add",
  calls: (query = ""): string => `#/calls${query && "?"}${query}`,
  call: (id: number): string => `#/calls/${id}`,
  usage: (query = ""): string => `#/usage${query && "?"}${query}`,
  report: (month = ""): string => `#/report${month && "/"}${month}`,
  tunnel: (name: string): string => `#/tunnels/${name}`,
  edit: (name: string): string => `#/tunnels/${name}/edit`,
  farEnd: (name: string): string => `#/tunnels/${name}/far-end`,
};

function routeOf(hash: string): Route {
  if (["", links.overview].includes(hash)) return { page: "overview" };
  if (hash === links.planner) return { page: "planner" };
  if (hash === links.add) return { page: "add" };
  const [, list, query = ""] = /^#\/(calls|usage)(?:\?([^#]*))?$/.exec(hash) ?? [];
  if (list) return { page: list as "calls" | "usage", query };
  const [, id] = /^#\/calls\/([1-9]\d{0,14})$/.exec(hash) ?? [];
  if (id) return { page: "call", id: Number(id) };
  const [report, month] = /^#\/report(?:\/(2\d{3}-(?:0[1-9]|1[0-2])))?$/.exec(hash) ?? [];
  if (report) return { page: "report", month };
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
