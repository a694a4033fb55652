/** The API's sentences name things as programs do. This says them as people do. */

import { capital, digits, duration, words } from "./format";
import type { Plant } from "./types";

export const COMMANDS: Record<string, string> = {
  start: "Start",
  stop: "Stop",
  "emergency-stop": "Emergency stop",
  "close-breaker": "Close when in step",
  "open-tie": "Open the grid tie",
  "close-tie": "Close the grid tie",
  set: "Change",
  drive: "Test of an output",
  offset: "Correction of a sensor",
};
export const MODES: Record<string, string> = { on: "Hand", off: "Off", auto: "Auto", once: "Once" };
export const commandWords = (name: string) => COMMANDS[name] ?? words(name);

const small = (text: string) => text.charAt(0).toLowerCase() + text.slice(1);
const spaced = (code: string) => code.replace(/_(pct|kw|m)$/, "").replace(/[_.:]/g, " ");

const ARGUMENTS: Record<string, (value: string) => string> = {
  at_plant: () => "at the plant",
  code: (code) => (code.startsWith("signal:") ? `no value of ${code.slice(7)}` : spaced(code)),
  duration_s: (value) => `for ${duration(Number(value))}`,
  isolated: () => "water shut off",
  mode: (mode) => `to ${MODES[mode] ?? mode}`,
  name: spaced,
  opening_pct: (value) => `${value} % open`,
  note: (note) => `“${note}”`,
  output: spaced,
  reason: (reason) => `“${reason}”`,
  synchronise: () => "synchronised by hand",
  value: (value) => `to ${value}`,
};
const KEY = `(?:${Object.keys(ARGUMENTS).join("|")})`;
const ARGUMENT = new RegExp(`(?<=^|, )(${KEY}) (.*?)(?=, ${KEY} |$)`, "g");
const COMMAND = /^Command ([\w-]+)(?: \((.*)\))? (accepted|refused)\./;
// A person's own words stand in quotes, and are matched first so that they stay as they are.
const NAME_OR_NUMBER = /“.*”|[A-Za-z][\w-]*(?:\.\w+)?|(?<![\w.:])\d+\.(\d+)(?!\.?\w)/g;

export function plain({ signals }: Plant, text: string): string {
  return text
    .replace(COMMAND, (_, name: string, given: string | undefined, outcome: string) => {
      const said = given?.replace(ARGUMENT, (_, key: string, value) => ARGUMENTS[key]!(value));
      return `${commandWords(name)}${said ? ` (${said})` : ""}: ${outcome}.`;
    })
    .replace(/give `([\w-]+)`/, (_, name: string) => `press ${commandWords(name)}`)
    .replace(/(?<=The rule )\S+(?= cannot be judged)/, (name) => words(name))
    .replace(/(?<=is set to )`(\w+)`/, "$1 control")
    .replace(/ \(\w+Error\)/, "")
    .replace(NAME_OR_NUMBER, (found, decimals: string | undefined, at: number) => {
      const number = Number(found);
      if (decimals && decimals.length <= 3) return digits(number, decimals.length);
      if (decimals) return digits(number, number < 10 ? 3 : 1, 0);
      // The owner may have named a signal by a plain word, such as `high`.
      if (!Object.hasOwn(signals, found) || !/[_.]/.test(found)) return found;
      const label = small(signals[found]!.label);
      const unit = found.includes(".") ? `${found.split(".")[0]}'s ` : "";
      return unit || at ? unit + label : capital(label);
    });
}

/** The words on the screen that the stored events spell otherwise, and how they do. */
export const searchTerms = ({ trips, signals }: Plant) =>
  new Map<string, string>([
    ...Object.entries(COMMANDS).map(([name, label]) => [label, name] as const),
    ...Object.entries(trips).map(([code, { label }]) => [label, code] as const),
    ...Object.entries(signals).map(
      ([name, { label }]) => [label, name.split(".").at(-1)!] as const,
    ),
  ]);
