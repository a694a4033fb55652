/** One cause is one alarm, with its consequences folded under it. */

import { count } from "./format";
import { findings } from "./output";
import type { Site, Tone } from "./summary";
import type { Alarm } from "./types";

export interface Cause {
  alarm: Alarm;
  consequences: Alarm[];
}

const RANK = ["high", "medium", "low"] as const;

/** The signals of which an alarm says that they are lost. */
function lostSignals({ code, message }: Alarm): string[] {
  if (code.startsWith("signal:")) return [code.slice("signal:".length)];
  const listed = code.startsWith("rule_blind:")
    ? message.split("no good value of")[1]
    : code === "output_undelivered"
      ? message
      : "";
  return listed?.match(/[\w.-]*\w/g) ?? [];
}

/** A cause takes the highest priority of what it folds. */
export function causes({ plant, status }: Site): Cause[] {
  const all = [...status.alarms, ...status.cleared_alarms];
  function parentOf(alarm: Alarm): Alarm | undefined {
    // Nothing present hides under what has cleared, and nothing grave under what is shelved.
    const covers = (other: Alarm) =>
      other !== alarm &&
      (other.active || !alarm.active) &&
      (other.shelved_s == null || alarm.priority === "low");
    const find = (code: string) => all.find((other) => other.code === code && covers(other));
    const behind = (name: string): Alarm | undefined => {
      const { device, sources = [] } = plant.signals[name] ?? {};
      const deeper = sources.filter((source) => source !== name).map(behind);
      return find(`device_${device}`) ?? deeper.find(Boolean) ?? find(`signal:${name}`);
    };
    const each = lostSignals(alarm)
      .filter((name) => Object.hasOwn(plant.signals, name))
      .map(behind);
    const lost = each.every(Boolean) ? each[0] : undefined;
    if (lost || !alarm.consequence || alarm.first_cause) return lost;
    return status.alarms.find((other) => other.first_cause && other.unit === alarm.unit);
  }
  function causeOf(alarm: Alarm): Alarm | undefined {
    const parent = parentOf(alarm);
    return parent && (causeOf(parent) ?? parent);
  }
  const parents = all.map(causeOf);
  return all
    .filter((_, index) => !parents[index])
    .map((alarm) => {
      const consequences = all.filter((_, index) => parents[index] === alarm);
      const priority = worst([alarm, ...consequences]) as Alarm["priority"];
      return { alarm: { ...alarm, priority }, consequences };
    });
}

/** The causes that are present and not shelved. */
export const sounding = (site: Site) =>
  causes(site)
    .map(({ alarm }) => alarm)
    .filter((alarm) => alarm.active && alarm.shelved_s == null);

export const worst = (alarms: Alarm[]): Tone =>
  RANK.find((rank) => alarms.some((alarm) => alarm.priority === rank)) ?? "calm";

export function attention(site: Site): { headline: string; detail: string; tone: Tone } {
  if (!site.current)
    return { headline: "Unknown", detail: "Alarms cannot reach this page.", tone: "doubt" };
  const alarms = sounding(site);
  const [first] = alarms;
  if (first) {
    const more = alarms.length > 1 ? ` And ${alarms.length - 1} more.` : "";
    const tone = worst(alarms);
    const headline = tone === "low" ? "When you can" : "Needs you";
    return { headline, detail: site.say(first.message) + more, tone };
  }
  const quiet = causes(site).map(({ alarm }) => alarm);
  const shelved = quiet.filter((alarm) => alarm.shelved_s != null).length;
  const notes = [
    shelved && `${count(shelved, "alarm")} shelved`,
    quiet.length > shelved && `${count(quiet.length - shelved, "past alarm")} to acknowledge`,
  ];
  const detail = notes.filter(Boolean).join(" · ");
  const found = findings(site).filter(({ tone }) => tone !== "calm");
  if (!found.length)
    return { headline: "All is well", detail: detail || "Nothing needs you", tone: "calm" };
  const pressing = found.find(({ tone }) => tone !== "low");
  return pressing
    ? { headline: "Needs you", detail: pressing.why, tone: "medium" }
    : { headline: "No alarm", detail: detail || "But the plant is held back", tone: "low" };
}
