/** The demo's hand on the river, the load and the faults. */

import { useEffect, useState } from "preact/hooks";
import { call, url, useGet } from "../api";
import { amount, sum, title, words } from "../format";
import { useSite } from "../live";
import { submitting, useAction } from "../parts/action";
import { Await, Card, Facts, Notice } from "../parts/layout";
import { OwnInputs } from "../parts/own-inputs";
import { hasConsumers } from "../summary";
import type { Condition, Simulation } from "../types";

type Change = (name: string, value: number) => Promise<boolean>;

function useSimulation(periodS: number) {
  const loaded = useGet<Simulation>(url("demo"), periodS);
  const { run, refusal } = useAction();
  const change: Change = (name, value) =>
    run(() => call(url("demo"), { [name]: value }).finally(loaded.reload));
  return { loaded, change, refusal, idle: !useSite().may("operator") };
}

function Slider(props: {
  name: string;
  condition: Condition;
  value: number;
  range: number[];
  change: Change;
}) {
  const {
    name,
    condition,
    value,
    range: [low = 0, high = 1],
    change,
  } = props;
  const [dragged, setDragged] = useState<number>();
  useEffect(() => setDragged(undefined), [value]);
  const read = (event: Event) => Number((event.currentTarget as HTMLInputElement).value);
  return (
    <label>
      <span class="row apart">
        {condition.label} <b>{amount(dragged ?? value, condition.symbol!)}</b>
      </span>
      <input
        type="range"
        min={low}
        max={high}
        step={name === "month" ? 1 : (high - low) / 100}
        value={dragged ?? value}
        onInput={(event) => setDragged(read(event))}
        onChange={(event) =>
          change(name, read(event)).then((done) => done || setDragged(undefined))
        }
      />
    </label>
  );
}

function Sliders({ names, found, change }: { names: string[]; found: Simulation; change: Change }) {
  const { plant } = useSite();
  const units = Object.values(plant.units);
  // The simulator takes far more than a slider could usefully span.
  const ranges: Record<string, number[]> = {
    inflow_m3s: [0, 2.5 * sum(units.map((unit) => unit.rated_flow_m3s))],
    consumer_load_kw: [0, 1.25 * sum(units.map((unit) => unit.rated_power_kw))],
    grid_frequency_hz: [0.85 * plant.frequency_hz, 1.15 * plant.frequency_hz],
  };
  return (
    <div class="sliders">
      {names.map((name) => {
        const condition = found.catalogue[name]!;
        const range = ranges[name] ?? [condition.low, Math.min(condition.high, 150)];
        return (
          <Slider
            key={name}
            {...{ name, condition, range, change }}
            value={found.conditions[name]!}
          />
        );
      })}
    </div>
  );
}

const TOGGLES = {
  grid_on: ["Restore the grid", "Lose the grid"],
  short_circuit: ["Short circuit", "Clear the fault"],
};

export function QuickPanel() {
  const names = ["inflow_m3s", ...(hasConsumers(useSite()) ? ["consumer_load_kw"] : [])];
  const { loaded, change, refusal, idle } = useSimulation(20);
  return (
    <section class="card" aria-label="Try something">
      {refusal}
      <Await from={loaded}>
        {(found) => (
          <fieldset class="quick" disabled={idle}>
            <h2>Try it</h2>
            <Sliders names={names} found={found} change={change} />
            <div class="row">
              {Object.entries(TOGGLES).map(([name, labels]) => {
                const value = found.conditions[name]!;
                return (
                  name in found.catalogue && (
                    <button onClick={() => change(name, 1 - value)}>{labels[value]}</button>
                  )
                );
              })}
              <a href="#/simulator">All faults</a>
            </div>
          </fieldset>
        )}
      </Await>
    </section>
  );
}

function Instruments({ present, change }: { present: string[]; change: Change }) {
  const { plant, status } = useSite();
  function label(name: string) {
    const [, device, target = "", fault = ""] = /^(devices\.)?(.*)\.(\w+)$/.exec(name) ?? [];
    const what = device ? `Device ${target}` : title(target, plant.signals[target]);
    return `${what}: ${words(fault).toLowerCase()}`;
  }
  const inputs = Object.keys(plant.signals).filter(
    (name) => !name.includes("_command") && plant.signals[name]!.device,
  );
  const faults = [
    ...inputs.flatMap((name) => [`${name}.broken`, `${name}.frozen`]),
    ...Object.keys(status.devices).flatMap((name) => [
      `devices.${name}.mute`,
      `devices.${name}.slow`,
    ]),
  ];
  return (
    <Card title="Sensors and devices">
      <form class="row" onSubmit={submitting(({ fault }) => change(fault!, 1))}>
        <select name="fault" aria-label="Fault">
          {faults.map((name) => (
            <option value={name}>{label(name)}</option>
          ))}
        </select>
        <button>Cause</button>
      </form>
      <Facts
        rows={present.map((name) => [
          label(name),
          <button class="small" onClick={() => change(name.replace(/_at$/, ""), 0)}>
            Repair
          </button>,
        ])}
      />
    </Card>
  );
}

export function Simulator() {
  const { plant } = useSite();
  const { loaded, change, refusal, idle } = useSimulation(5);
  return (
    <>
      <Notice tone="low">
        These act on the simulated plant. The controller is not told: it has only its sensors.
      </Notice>
      {refusal}
      <Await from={loaded}>
        {(found) => {
          const names = Object.keys(found.catalogue).filter(
            (name) =>
              name !== "hold_level" &&
              !found.unseen.includes(name) &&
              !found.catalogue[name]!.is_owners,
          );
          const unseen = new Set(found.unseen.map((name) => found.catalogue[name]!.label));
          const switches = (prefix: string) => (
            <div class="sliders">
              {names.map((name) => {
                const { label, symbol, per_unit } = found.catalogue[name]!;
                return (
                  symbol === null &&
                  (prefix ? name.startsWith(prefix) : !per_unit) && (
                    <label class="check">
                      <input
                        type="checkbox"
                        checked={!!found.conditions[name]}
                        onClick={(event) => {
                          event.preventDefault(); // the tick shows the simulator's answer
                          change(name, 1 - found.conditions[name]!);
                        }}
                      />
                      {label}
                    </label>
                  )
                );
              })}
            </div>
          );
          return (
            <fieldset class="stack" disabled={idle}>
              <Card title="River, load and grid">
                <Sliders
                  names={names.filter((name) => found.catalogue[name]!.symbol !== null)}
                  found={found}
                  change={change}
                />
              </Card>
              <Card title="The plant">{switches("")}</Card>
              {Object.keys(plant.units).map((unit) => (
                <Card title={`Faults of ${unit}`}>{switches(`${unit}.`)}</Card>
              ))}
              <OwnInputs found={found} change={change} />
              <Instruments present={Object.keys(found.faults)} change={change} />
              {unseen.size > 0 && (
                <p class="caption">
                  Left out where the plant has no sensor for it: {[...unseen].join("; ")}.
                </p>
              )}
            </fieldset>
          );
        }}
      </Await>
    </>
  );
}
