/** What the status says of the plant as a whole, and of each unit in a word. */

import { count, sum } from "./format";
import type { useSite } from "./live";
import type { UnitStatus } from "./types";

export type Tone = "calm" | "high" | "medium" | "low" | "doubt";
export type Site = ReturnType<typeof useSite>;

const HEADLINES: [UnitStatus["state"], string][] = [
  ["tripped", "Tripped"],
  ["running", "Generating"],
  ["synchronising", "Synchronising"],
  ["starting", "Starting"],
  ["stopping", "Stopping"],
  ["stopped", "Stopped"],
];

const TURNING = 0.02; // of the rated speed

/** Only an observer may not know. */
export const isKnown = ({ status }: Site, unit: string) => status.units[unit]!.state !== "unknown";

export function look(site: Site, unit: string): { text: string; tone: Tone } {
  const { state, locked } = site.status.units[unit]!;
  const speed = (site.good(`${unit}.speed_rpm`) ?? 0) / site.plant.units[unit]!.rated_speed_rpm;
  if (!isKnown(site, unit)) return { text: "unknown", tone: "doubt" };
  if (!site.current) return { text: `was ${state}`, tone: "doubt" };
  if (state === "tripped") return { text: state, tone: "high" };
  if (state !== "stopped") return { text: state, tone: "calm" };
  if (speed > TURNING) return { text: locked ? "locked, turning" : "still turning", tone: "low" };
  return locked ? { text: "locked", tone: "low" } : { text: state, tone: "calm" };
}

/** Undefined unless every unit's power is good. */
export function totalPowerKw({ plant, good }: Site): number | undefined {
  const powers = Object.keys(plant.units).map((unit) => good(`${unit}.power_kw`));
  return powers.includes(undefined) ? undefined : sum(powers as number[]);
}

export const hasConsumers = ({ plant, wired }: Site) =>
  plant.connection !== "grid" || !!wired("consumer_power_kw");

export function isIslanded({ plant, good }: Site): boolean | undefined {
  if (plant.connection !== "grid-or-island") return plant.connection === "island";
  const closed = good("grid_breaker_closed");
  return closed === undefined ? undefined : !closed;
}

function feeding(site: Site): string {
  const islanded = isIslanded(site);
  if (islanded === undefined) return "The grid tie's position is unknown";
  if (!islanded) return "On the grid";
  return site.plant.connection === "island"
    ? "Feeding the island"
    : "Off the grid, feeding the island";
}

export function running(site: Site): { headline: string; detail: string; tone: Tone } {
  const all = Object.entries(site.status.units);
  const units = all.filter(([name]) => isKnown(site, name));
  if (!units.length) return { headline: "Unknown", detail: "Signals are missing", tone: "doubt" };
  const [state, headline] = HEADLINES.find(([state]) =>
    units.some(([, unit]) => unit.state === state),
  )!;
  if (!site.current)
    return { headline: "Unknown", detail: `Last seen: ${headline.toLowerCase()}`, tone: "doubt" };
  const [name, unit] = units.find(([, unit]) => unit.state === state)!;
  const on = units.filter(([, unit]) => unit.state === "running").length;
  const share = all.length > 1 ? ` · ${on} of ${count(all.length, "unit")} running` : "";
  if (state === "tripped") {
    const cause = unit.trip_details[0]?.label ?? unit.step;
    return { headline: on ? `${name} tripped` : headline, detail: cause + share, tone: "high" };
  }
  if (state === "stopped" && units.every(([, unit]) => unit.locked))
    return { headline: "Locked", detail: `For maintenance, by ${unit.locked_by}`, tone: "low" };
  const turning = state === "stopped" && look(site, name).text.endsWith("turning");
  const detail =
    state === "running" ? feeding(site) + share : turning ? "Still turning" : unit.step;
  return { headline, detail, tone: "calm" };
}
