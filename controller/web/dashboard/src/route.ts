/** The address after `#`, so that any view can be bookmarked. */

import { useEffect, useState } from "preact/hooks";

export interface Route {
  page: string;
  item: string;
  query: URLSearchParams;
}

function parse(): Route {
  const [path = "", query] = location.hash.replace(/^#\/?/, "").split("?");
  const [page = "", item = ""] = path.split("/");
  return { page: page || "overview", item, query: new URLSearchParams(query) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(parse);
  useEffect(() => {
    const follow = () => setRoute(parse());
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}

export const trendLink = (names: string[], more: Record<string, string> = {}) =>
  `#/trends?${new URLSearchParams({ signals: names.join(), ...more })}`;
