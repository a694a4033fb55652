import { useEffect, useState } from "preact/hooks";

export interface Reading { value: number | boolean | null; quality: "good" | "stale" | "bad" }
export interface UnitStatus { state: string; step: string; trips: string[]; blocked_by: string[] }
export interface Status {
  signals: Record<string, Reading>;
  units: Record<string, UnitStatus>;
  alarms: { code: string; message: string }[];
}
export interface Plant {
  name: string;
  connection: string;
  units: Record<string, { rated_flow_m3s: number; has_ballast: boolean }>;
  signals: Record<string, { label: string; symbol: string | null }>;
  user: { name: string; role: string };
  demo: boolean;
}

export async function call<T>(path: string, body?: unknown): Promise<T> {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(path, { ...(body === undefined ? {} : post), signal: AbortSignal.timeout(5000) });
  if (!reply.ok) throw new Error(String((await reply.json()).detail));
  return reply.status === 204 ? (undefined as T) : reply.json();
}

/** The latest answer of a route, and whether the last request failed. */
export function usePoll<T>(path: () => string, periodMs: number, key = ""): [T | undefined, boolean] {
  const [value, setValue] = useState<T>();
  const [lost, setLost] = useState(false);
  useEffect(() => {
    let active = true;
    const poll = async () => {
      const answer = await call<T>(path()).catch(() => undefined);
      if (!active) return;
      setLost(answer === undefined);
      if (answer !== undefined) setValue(answer);
      setTimeout(poll, periodMs);
    };
    poll();
    return () => { active = false; };
  }, [key]);
  return [value, lost];
}

export function show(reading: Reading | undefined, symbol: string | null): string {
  if (!reading || reading.quality !== "good") return reading?.quality ?? "–";
  if (typeof reading.value === "boolean") return reading.value ? "yes" : "no";
  const digits = { m: 2, "m³/s": 3, Hz: 2, kW: 1 }[symbol ?? ""] ?? 0;
  return `${(reading.value ?? 0).toFixed(digits).replace(/^-(?=[0.]*$)/, "")} ${symbol}`;
}
