/** The demo's hand on the owner's own inputs. */

import { amount, title } from "../format";
import { useSite } from "../live";
import type { Simulation } from "../types";
import { submitting } from "./action";
import { Card } from "./layout";

interface Props {
  found: Simulation;
  change: (name: string, value: number) => unknown;
}

export function OwnInputs({ found, change }: Props) {
  const { signals } = useSite().plant;
  const names = Object.keys(found.catalogue).filter((name) => found.catalogue[name]!.is_owners);
  if (!names.length) return null;
  return (
    <Card title="Your own inputs">
      <ul class="list">
        {names.map((name) => {
          const { label, symbol } = found.catalogue[name]!;
          const words = Object.hasOwn(signals, name) ? title(name, signals[name]) : label;
          const value = found.conditions[name]!;
          return (
            <li key={name}>
              <span class="grow">
                <bdi>{words}</bdi>{" "}
                <b>{symbol === null ? (value ? "Yes" : "No") : amount(value, symbol)}</b>
              </span>
              <form
                class="row"
                onSubmit={submitting(({ to }) => change(name, symbol === null ? 1 - value : +to!))}
              >
                {symbol !== null && (
                  <input name="to" type="number" step="any" aria-label={words} required />
                )}
                <button class="small" aria-label={`Change ${words}`}>
                  Change
                </button>
              </form>
            </li>
          );
        })}
      </ul>
    </Card>
  );
}
