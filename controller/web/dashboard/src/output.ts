/** Is the plant making what it could? If not, why, and what should its owner do? */

import { amount, duration, sum } from "./format";
import { heldBack } from "./limits";
import { type Site, type Tone, isIslanded, isKnown, totalPowerKw } from "./summary";
import type { UnitStatus } from "./types";

export interface Finding {
  why: string;
  remedy: string;
  tone: Tone;
  unit?: string;
  page?: "plan";
}

// Less than this share of the rating is within the error of the meters and of the water's estimate.
const TOLERANCE = 0.1;
/** Of the energy made. Less than this, made while the water was not known, is not worth a word. */
export const UNMATCHED = 0.005;
const NOTHING = 0.01;
const SET_POINT_OF_MODE: Record<string, string> = { power: "power_pct", flow: "flow_pct" };
// What blocks a start by a person's choice, or passes by itself.
const NO_FAULT = [
  "locked",
  "local",
  "headwater_low",
  "pond_drawn_down",
  "licence",
  "reconnect_wait",
  "equipment_cycle",
];

export const ratedKw = ({ plant }: Site) =>
  sum(Object.values(plant.units).map((unit) => unit.rated_power_kw));

/** Without a gauge, water that spills is not seen, and the estimate is only a lower bound. */
export const isLowerBound = ({ plant, good }: Site) =>
  good("river_flow_m3s") === undefined &&
  (good("headwater_level_m") ?? -Infinity) >= (plant.spill_level_m ?? Infinity);

/** Undefined where the power or the water is not known. */
function isShort(site: Site): boolean | undefined {
  const powerKw = totalPowerKw(site);
  const couldKw = isLowerBound(site) ? ratedKw(site) : site.status.expected_power_kw;
  if (powerKw === undefined || couldKw === null) return undefined;
  return powerKw < couldKw - TOLERANCE * ratedKw(site);
}

function ofStopped(site: Site, name: string, unit: UnitStatus, matters: boolean): Finding[] {
  const blockers = unit.blockers.filter(({ code }) => code !== "observing");
  if (blockers.length)
    return blockers.map(({ code, message, advice }) => ({
      why: `${name} cannot start. ${site.say(message)}`,
      remedy: advice,
      tone: NO_FAULT.includes(code) ? "low" : "medium",
    }));
  if (!matters) return [];
  if (unit.step !== "Stopped" && site.status.held_back.length) return [];
  if (unit.step !== "Stopped") return [{ why: `${name}: ${unit.step}.`, remedy: "", tone: "calm" }];
  return site.status.observing
    ? [{ why: `${name} is stopped.`, remedy: "See its own controls.", tone: "medium" }]
    : [
        {
          why: `${name} is stopped, and will not start by itself.`,
          remedy: "Nothing blocks it: press Start.",
          tone: "medium",
        },
      ];
}

function ofRunning(site: Site, name: string, { settings }: UnitStatus): Finding[] {
  const setting = settings[SET_POINT_OF_MODE[settings.grid_control?.value ?? ""] ?? ""];
  if (settings.control?.value === "manual")
    return [
      { why: `${name}'s gate is in manual.`, remedy: "Set its control to automatic.", tone: "low" },
    ];
  if (!setting || Number(setting.value) >= 100 || isIslanded(site)) return [];
  const why = `${name}'s ${setting.label.toLowerCase()} is set to ${amount(Number(setting.value), "%")}.`;
  return [{ why, remedy: "Raise it, or choose level control.", tone: "low" }];
}

function ofUnit(site: Site, name: string, unit: UnitStatus, matters: boolean): Finding[] {
  const [trip] = unit.trip_details;
  if (!isKnown(site, name))
    return [
      {
        why: `${name}'s state is not known.`,
        remedy: "Check the devices on the System page.",
        tone: "doubt",
      },
    ];
  if (trip) {
    const remedy = site.status.observing
      ? trip.advice
      : unit.restart_in_s != null
        ? `It may start by itself in ${duration(unit.restart_in_s)}.`
        : (unit.restart_waits ?? `${trip.advice} Then reset it and start it.`);
    return [{ why: `${name} has tripped: ${trip.label.toLowerCase()}.`, remedy, tone: "high" }];
  }
  if (unit.state === "stopped") return ofStopped(site, name, unit, matters);
  if (!matters) return [];
  if (unit.state === "running") return ofRunning(site, name, unit);
  return [{ why: `${name} is ${unit.state}.`, remedy: "", tone: "calm" }];
}

function ofPlant(site: Site, generating: boolean): Finding[] {
  const found: Finding[] = [];
  if (generating && isIslanded(site))
    found.push({
      why: "In an island the plant makes only what its consumers and its ballast take.",
      remedy: "",
      tone: "calm",
    });
  return found;
}

function ofPlan({ status, say }: Site): Finding[] {
  const { schedule, units } = status;
  const planned = Object.values(units).some(
    ({ settings }) => settings.grid_control?.value === "schedule",
  );
  if (!schedule || !planned) return [];
  const [why, remedy] = schedule.following
    ? [
        "The plan sets the power.",
        "It saves water while prices are low, and uses it while they are high.",
      ]
    : ["The plan is not followed.", say(schedule.why_not ?? "")];
  return [{ why, remedy, tone: "calm", page: "plan" }];
}

/** What holds for several units is said once. */
function merged(found: Finding[]): Finding[] {
  const gist = ({ why, remedy, unit = "" }: Finding) => why.replace(unit, "") + remedy;
  return found.flatMap((finding) => {
    const [first, ...rest] = found.filter((other) => gist(other) === gist(finding));
    const also = rest.length
      ? ` The same goes for ${rest.map(({ unit }) => unit).join(", ")}.`
      : "";
    return finding === first ? [{ ...finding, why: finding.why + also }] : [];
  });
}

export function findings(site: Site): Finding[] {
  if (!site.current) return [];
  const units = Object.entries(site.status.units);
  const generating = units.some(([, unit]) => unit.state === "running");
  const short = isShort(site);
  const matters = short !== false || !generating;
  const found = merged(
    units.flatMap(([name, unit]) =>
      ofUnit(site, name, unit, matters).map((finding): Finding => ({ ...finding, unit: name })),
    ),
  );
  const held = site.status.tie?.held;
  if (held)
    found.push({
      why: `The grid tie is held open. ${held}`,
      remedy: "See the grid tie on the Units page.",
      tone: "medium",
    });
  const limited = heldBack(site);
  found.unshift(...limited.filter(({ tone }) => tone !== "calm"));
  if (matters) found.push(...ofPlant(site, generating));

  // Water that spills past gates that are wide open is no fault.
  if (short && !found.length && !site.status.schedule?.following && !isFlatOut(site))
    found.push({
      why: "It may still be settling.",
      remedy: "If this lasts more than a few minutes, check the rack and the turbines.",
      tone: "calm",
    });
  return [...found, ...ofPlan(site), ...limited.filter(({ tone }) => tone === "calm")];
}

const isFlatOut = (site: Site) =>
  isLowerBound(site) &&
  Object.keys(site.plant.units).every((unit) => (site.good(`${unit}.gate_pct`) ?? 0) > 97);

export function verdict(site: Site): string {
  const [powerKw, short] = [totalPowerKw(site), isShort(site)];
  if (powerKw === undefined || !site.current) return "";
  if (site.status.schedule?.following && findings(site).every(({ tone }) => tone === "calm"))
    return "Following the plan";
  if (powerKw < NOTHING * ratedKw(site)) return "Making nothing";
  if (site.status.held_back.length) return "Held back by a limit";
  if (short === undefined) return "What the water allows is not known";
  return short && !isFlatOut(site) ? "Making less than it could" : "Making what the water allows";
}
