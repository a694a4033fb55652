/** The owner's own pumps, cleaners and sluices, and the owner's signals. */

import { amount, count } from "../format";
import { useSite } from "../live";
import { Ask } from "../parts/action";
import { Icon } from "../parts/icon";
import { Card, Missing } from "../parts/layout";
import { command } from "../parts/sending";
import { Meter } from "../parts/value";
import type { EquipmentStatus } from "../types";
import { MODES } from "../wording";

const QUESTIONS: Record<string, [string, string]> = {
  on: ["Run", "It starts at once, and runs until you choose Off or Auto."],
  off: ["Switch off", "It stays off whatever its rules say. This does not replace isolating it."],
  auto: ["Hand back", "Its rules take over, and may start it at once."],
  once: ["Run", "It makes one timed run, and is then left to its rules."],
};

function Modes({ name, each }: { name: string; each: EquipmentStatus }) {
  return (
    <div class="row" role="group" aria-label={`Mode of ${each.label}`}>
      {each.modes.map((mode) => {
        const [verb, outcome] = QUESTIONS[mode]!;
        const opens = mode === "on" && each.is_sluice;
        return (
          <Ask
            key={mode}
            label={MODES[mode]!}
            about={each.label}
            class="small"
            question={`${opens ? "Move" : verb} “${each.label}”?`}
            premise={`It is in ${MODES[each.mode]}.`}
            act={({ opening }) =>
              command(null, "equipment", { name, mode, ...(opens && { opening_pct: +opening! }) })
            }
          >
            <p>{opens ? "It moves at once, and stays there whatever the level does." : outcome}</p>
            {opens && (
              <label>
                Opening, in % <input name="opening" type="number" min={0} max={100} required />
              </label>
            )}
          </Ask>
        );
      })}
    </div>
  );
}

function Machine({ name }: { name: string }) {
  const { status, current, may, say } = useSite();
  const each = status.equipment[name]!;
  const state = each.is_sluice
    ? each.opening_pct === null
      ? "opening unknown"
      : `${amount(each.opening_pct, "%")} open`
    : each.running
      ? "on"
      : "off";
  const alarms = status.alarms.filter(({ code }) => code.endsWith(`:${name}`));
  return (
    <li data-equipment={name}>
      <div class="grow">
        <div class="row">
          <span>
            <b>{each.label}</b> <span class="live">is {current ? state : "not known"}</span>
          </span>
          <span class={each.mode === "auto" ? "tag" : "tag medium"}>
            {each.mode !== "auto" && <Icon name="medium" />} {MODES[each.mode]}
          </span>
        </div>
        <span class="caption">
          {amount(each.running_h, "h")} {each.is_sluice ? "open" : "running"},{" "}
          {count(each.starts, "start")}. {each.note}
        </span>
        {alarms.map(({ message, priority }) => (
          <a class={`caption ${priority}`} href="#/alarms">
            {say(message)}
          </a>
        ))}
      </div>
      {may("operator") && <Modes name={name} each={each} />}
    </li>
  );
}

export function Equipment() {
  const { plant, status } = useSite();
  const names = Object.keys(status.equipment);
  if (!names.length && !plant.own_signals.length)
    return <Missing>The plant file has no equipment or signals of your own.</Missing>;
  const groups = [null, ...Object.keys(plant.units)].map((unit) => ({
    title: unit ? `Signals of ${unit}` : "Signals",
    signals: plant.own_signals.filter((name) =>
      unit ? name.startsWith(`${unit}.`) : !name.includes("."),
    ),
  }));
  return (
    <>
      {names.length > 0 && (
        <Card title="Hand, Off and Auto">
          <ul class="list">
            {names.map((name) => (
              <Machine key={name} name={name} />
            ))}
          </ul>
        </Card>
      )}
      {groups.map(
        ({ title, signals }) =>
          signals.length > 0 && (
            <Card title={title}>
              <div class="meters">
                {signals.map((name) => (
                  <Meter name={name} />
                ))}
              </div>
            </Card>
          ),
      )}
    </>
  );
}
