/** A signal as it is shown anywhere: never better than it is, and against its normal band. */

import { clamp, figure } from "../format";
import { useSite } from "../live";
import { trendLink } from "../route";
import type { Tone } from "../summary";
import type { Range } from "../types";
import { Icon } from "./icon";

export interface Shown {
  text: string;
  symbol: string;
  tone: Tone;
  /** Says in words or signs what the tone says in colour. */
  mark: string;
  /** Places on the scale, from 0 to 1. */
  gauge?: { at?: number; normal?: Range };
}

export const RECKONED = "reckoned from run time";

export function useShown(name: string): Shown {
  const { plant, status } = useSite();
  const { symbol, scale, normal, reckoned } = plant.signals[name] ?? {};
  const { value, quality } = status.signals[name] ?? { value: null, quality: "bad" };
  const place = (number: number) => clamp((number - scale![0]) / (scale![1] - scale![0]));
  const gauge = scale ? { normal: normal?.map(place) as Range | undefined } : undefined;
  if (quality === "bad" || value === null)
    return { text: "no signal", symbol: "", tone: "doubt", mark: "", gauge };
  const number = Number(value);
  const contact = name.includes("_command") ? ["Off", "On"] : ["No", "Yes"];
  const shown = {
    text: symbol != null ? (reckoned ? "≈" : "") + figure(number, symbol) : contact[value ? 1 : 0]!,
    symbol: symbol ?? "",
  };
  if (quality === "stale") return { ...shown, tone: "doubt", mark: "old", gauge };

  // A machine at rest, or a bus that nothing feeds, is not abnormal for being low.
  const [unit = "", rest] = name.split(".");
  const units = rest ? [status.units[unit]] : Object.values(status.units);
  const resting =
    (!!rest || name.startsWith("bus_")) && !units.some((unit) => unit?.state === "running");
  const mark = !normal ? "" : number > normal[1] ? "▲" : number < normal[0] && !resting ? "▼" : "";
  return {
    ...shown,
    tone: mark ? "medium" : "calm",
    mark,
    gauge: gauge && { ...gauge, at: place(number) },
  };
}

export const percent = (share: number) => `${(100 * share).toFixed(1)}%`;

export function Gauge({ at, normal, tone }: NonNullable<Shown["gauge"]> & { tone: Tone }) {
  const [from, to] = normal ?? [0, at ?? 0];
  return (
    <span class={`gauge ${tone}`} aria-hidden="true">
      <i style={{ left: percent(from), width: percent(to - from) }} />
      {at !== undefined && <b style={{ left: percent(at) }} />}
    </span>
  );
}

export function Meter({ name }: { name: string }) {
  const { plant } = useSite();
  const label = name.endsWith("phase_angle_deg") ? "Phase angle" : plant.signals[name]?.label;
  const { text, symbol, tone, mark, gauge } = useShown(name);
  return (
    <a class="meter" href={trendLink([name])}>
      <span class="caption">
        {label}
        {plant.signals[name]?.reckoned && ", reckoned"}
      </span>
      <span class={`value ${tone}`} data-signal={name}>
        {tone === "doubt" && <Icon name="doubt" />}
        <span class={mark === "old" ? "struck" : ""}>{text}</span>{" "}
        <small>
          {symbol} {mark}
        </small>
      </span>
      {gauge && <Gauge {...gauge} tone={tone} />}
    </a>
  );
}
