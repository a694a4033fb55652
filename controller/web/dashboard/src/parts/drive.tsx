/** Commissioning: working one output of a unit at rest. */

import { useState } from "preact/hooks";
import { amount, duration } from "../format";
import { useSite } from "../live";
import { Ask, useAction } from "./action";
import { command } from "./sending";
import { Notice } from "./layout";

export function Driven({ unit }: { unit: string }) {
  const { plant, status, may } = useSite();
  const { run, refusal } = useAction();
  const { drive } = status.units[unit]!;
  if (!drive) return null;
  const signal = plant.signals[`${unit}.${drive.output}`] ?? plant.signals[drive.output];
  return (
    <Notice tone="medium">
      <div class="row apart">
        <span>
          <b>Driven by hand:</b> {signal?.label} is held at{" "}
          {amount(drive.value, signal?.symbol ?? "")} for {duration(drive.remaining_s)} more.
        </span>
        {may("operator") && (
          <button class="small" onClick={() => run(() => command(unit, "release"))}>
            Release
          </button>
        )}
      </div>
      {refusal}
    </Notice>
  );
}

export function Drive({ unit }: { unit: string }) {
  const { plant, status, may } = useSite();
  const { drivable = [] } = status.units[unit]!;
  const [output, setOutput] = useState(drivable[0]);
  if (!may("engineer") || !output) return null;
  const signal = (name: string) => plant.signals[`${unit}.${name}`] ?? plant.signals[name];
  const symbol = signal(output)?.symbol;
  return (
    <Ask
      label="Test an output"
      verb="Drive it"
      class="small"
      question={`Drive one of ${unit}'s outputs?`}
      act={({ value, time, isolated }) =>
        command(unit, "drive", {
          output,
          value: Number(value),
          duration_s: Number(time),
          isolated: !!isolated,
        })
      }
    >
      <p>
        For commissioning. The unit must be at rest, with its switch at local. The equipment will
        move.
      </p>
      <label>
        Output
        <select value={output} onChange={(event) => setOutput(event.currentTarget.value)}>
          {drivable.map((name) => (
            <option value={name}>{signal(name)?.label ?? name}</option>
          ))}
        </select>
      </label>
      <label>
        Value, {symbol ? `in ${symbol}` : "0 or 1"}{" "}
        <input name="value" type="number" min={0} step="any" required />
      </label>
      <label>
        For how many seconds{" "}
        <input name="time" type="number" min={1} max={120} defaultValue="10" required />
      </label>
      <label class="check">
        <input type="checkbox" name="isolated" /> I have shut off the water to this unit
      </label>
    </Ask>
  );
}
