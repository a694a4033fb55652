/** The answers to an owner's three questions. */

import { count, sum } from "./format";
import type { useSite } from "./live";
import type { Alarm, Status, UnitStatus } from "./types";

export type Tone = "calm" | "high" | "medium" | "low" | "doubt";
type Site = ReturnType<typeof useSite>;

const RANK = ["high", "medium", "low"] as const;
const HEADLINES: [UnitStatus["state"], string][] = [
  ["tripped", "Tripped"],
  ["running", "Generating"],
  ["synchronising", "Synchronising"],
  ["starting", "Starting"],
  ["stopping", "Stopping"],
  ["stopped", "Stopped"],
];

export const unshelved = (status: Status) =>
  status.alarms.filter((alarm) => alarm.shelved_s == null);
export const worst = (alarms: Alarm[]): Tone =>
  RANK.find((rank) => alarms.some((alarm) => alarm.priority === rank)) ?? "calm";

/** Undefined unless every unit's power is good. */
export function totalPowerKw({ plant, good }: Site): number | undefined {
  const powers = Object.keys(plant.units).map((unit) => good(`${unit}.power_kw`));
  return powers.includes(undefined) ? undefined : sum(powers as number[]);
}

export const hasConsumers = ({ plant, wired }: Site) =>
  plant.connection !== "grid" || !!wired("consumer_power_kw");

function feeding({ plant, good }: Site): string {
  const tie =
    plant.connection === "grid-or-island"
      ? good("grid_breaker_closed")
      : Number(plant.connection === "grid");
  return tie === undefined
    ? "The grid tie's position is unknown"
    : tie
      ? "On the grid"
      : plant.connection === "island"
        ? "Feeding the island"
        : "Off the grid, feeding the island";
}

export function running(site: Site): { headline: string; detail: string; tone: Tone } {
  const units = Object.entries(site.status.units);
  const [state, headline] = HEADLINES.find(([state]) =>
    units.some(([, unit]) => unit.state === state),
  )!;
  if (!site.current)
    return { headline: "Unknown", detail: `Last seen: ${headline.toLowerCase()}`, tone: "doubt" };
  const [name, unit] = units.find(([, unit]) => unit.state === state)!;
  const on = units.filter(([, unit]) => unit.state === "running").length;
  const share = units.length > 1 ? ` · ${on} of ${count(units.length, "unit")} running` : "";
  if (state === "tripped") {
    const cause = unit.trip_details[0]?.label ?? unit.step;
    return { headline: on ? `${name} tripped` : headline, detail: cause + share, tone: "high" };
  }
  const detail =
    state === "running"
      ? feeding(site) + share
      : (state === "stopped" && unit.blocked_by[0]) || unit.step;
  return { headline, detail, tone: "calm" };
}

export function attention({ status, current }: Site): {
  headline: string;
  detail: string;
  tone: Tone;
} {
  if (!current)
    return { headline: "Unknown", detail: "Alarms cannot reach this page.", tone: "doubt" };
  const alarms = unshelved(status);
  const tone = worst(alarms);
  const [first] = alarms;
  if (first) {
    const more = alarms.length > 1 ? ` And ${alarms.length - 1} more.` : "";
    return {
      headline: tone === "low" ? "When you can" : "Needs you",
      detail: first.message + more,
      tone,
    };
  }
  const notes = [
    status.alarms.length && `${count(status.alarms.length, "alarm")} shelved`,
    status.cleared_alarms.length &&
      `${count(status.cleared_alarms.length, "past alarm")} to acknowledge`,
  ];
  return {
    headline: "All is well",
    detail: notes.filter(Boolean).join(" · ") || "Nothing needs you",
    tone,
  };
}
