import { useEffect, useState } from "preact/hooks";

const TIMEOUT_MS = 30_000;

export class Refusal extends Error {
  constructor(
    message: string,
    readonly status = 0,
  ) {
    super(message);
  }
}

export async function call<T>(
  path: string,
  body?: unknown,
  method = body === undefined ? "GET" : "POST",
): Promise<T> {
  const reply = await fetch(path, {
    method,
    body: JSON.stringify(body),
    headers: body === undefined ? {} : { "Content-Type": "application/json" },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    const doubt = method === "GET" ? "" : " It may or may not have acted on this.";
    throw new Refusal(`The plant did not answer.${doubt}`);
  });
  if (reply.ok) return reply.status === 204 ? (undefined as T) : reply.json();
  const answer = await reply.json().catch(() => ({ detail: `The answer was ${reply.status}.` }));
  throw new Refusal(String(answer.detail), reply.status);
}

type Value = string | number | null | undefined;

/** A route under /api/v1. Empty parameters are left out, and a list repeats its name. */
export function url(path: string, parameters: Record<string, Value | Value[]> = {}): string {
  const pairs = Object.entries(parameters).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value != null && value !== "")
      .map((value) => [name, String(value)]),
  );
  return `/api/v1/${path}${pairs.length ? `?${new URLSearchParams(pairs)}` : ""}`;
}

export interface Loaded<T> {
  data?: T;
  error?: string;
  reload: () => void;
}

/** Load now, when `keys` change, and then every `periodS` while the page is in view. */
export function useLoad<T>(load: () => Promise<T>, keys: unknown[], periodS = 0): Loaded<T> {
  const [state, setState] = useState<{ data?: T; error?: string }>({});
  const [turn, setTurn] = useState(0);
  useEffect(() => {
    let active = true;
    let timer = 0;
    const later = (seconds: number) => {
      if (active && seconds)
        timer = setTimeout(() => (document.hidden ? later(1) : run()), seconds * 1000);
    };
    const run = (): unknown =>
      load().then(
        (data) => {
          if (active) setState({ data });
          later(periodS);
        },
        (error: Refusal) => {
          if (active) setState((old) => ({ data: old.data, error: error.message }));
          later([0, 429, 502, 503].includes(error.status) ? 3 : periodS);
        },
      );
    run();
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [...keys, turn, periodS]);
  return { ...state, reload: () => setTurn((count) => count + 1) };
}

export const useGet = <T>(path: string, periodS = 0, key?: unknown) =>
  useLoad(() => call<T>(path), [path, key], periodS);
