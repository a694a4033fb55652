/** Limits on power, in words. */

import { amount, words } from "./format";
import type { Finding } from "./output";
import type { Site } from "./summary";

const USER = "user:";
const KNOWN: Record<string, [label: string, remedy: string]> = {
  export: ["Export limit", "See the plant's set-points."],
  licence: ["Water licence", "It allows no more water now."],
  over_frequency: ["High grid frequency", "The power returns as the frequency falls."],
  reconnection_ramp: ["Ramp after connecting", "The power rises as fast as the grid allows."],
  mqtt: ["Limit set over MQTT", "It ends when its sender lifts it."],
};

export function limitLabel({ plant }: Site, name: string): string {
  if (name.startsWith(USER)) return `Limit set by ${name.slice(USER.length)}`;
  return KNOWN[name]?.[0] ?? plant.trips[name]?.label ?? `${words(name)} limit`;
}

/** The limits that cost power now, and then those that wait behind them. */
export function heldBack(site: Site): Finding[] {
  const { limits, held_back } = site.status;
  const costs = (name: string) => held_back.some((each) => each.name === name);
  const found = held_back.map(({ name }): Finding => {
    const powerKw = limits.find((limit) => limit.name === name)?.power_kw;
    const held = powerKw === undefined ? "held back" : `held to ${amount(powerKw, "kW")}`;
    return {
      why: `${limitLabel(site, name)}: the plant is ${held}.`,
      remedy:
        KNOWN[name]?.[1] ??
        site.plant.trips[name]?.advice ??
        "The power returns by itself when the limit is lifted.",
      tone: "low",
    };
  });
  // These two are always there, so they are news only while they cost something.
  const others = limits.filter(({ name }) => !costs(name) && !["export", "licence"].includes(name));
  const each = others.map(
    ({ name, power_kw }) => `${limitLabel(site, name)}, ${amount(power_kw, "kW")}`,
  );
  if (each.length)
    found.push({
      why: "In force, but costing nothing:",
      remedy: `${each.join("; ")}.`,
      tone: "calm",
    });
  return found;
}
