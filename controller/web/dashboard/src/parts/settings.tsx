import { words } from "../format";
import { useSite } from "../live";
import type { Setting } from "../types";
import { Ask, command } from "./action";
import { Facts } from "./layout";

const tidy = (value: number) => Number(value.toFixed(3));
const shown = ({ value, symbol }: Setting) =>
  typeof value === "string" ? words(value) : `${tidy(value)} ${symbol}`;

function Change({ unit, name, setting }: { unit: string | null; name: string; setting: Setting }) {
  const { label, value, symbol, low, high, choices } = setting;
  return (
    <Ask
      label="Change"
      about={label}
      class="small"
      question={unit ? `${unit} · ${label}` : label}
      act={({ to }) => command(unit, "set", { name, value: choices.length ? to : Number(to) })}
    >
      {choices.length ? (
        <fieldset>
          <legend>Now {shown(setting).toLowerCase()}. Change it to:</legend>
          {choices.map((choice) => (
            <label class="check">
              <input
                type="radio"
                name="to"
                value={choice}
                defaultChecked={choice === value}
                required
              />{" "}
              {words(choice)}
            </label>
          ))}
        </fieldset>
      ) : (
        <label>
          Now {shown(setting)}. New value, from {tidy(low)} to {tidy(high)} {symbol}:
          <input name="to" type="number" step="any" min={low} max={high} required />
        </label>
      )}
    </Ask>
  );
}

/** The modes and set-points of a unit, or of the plant. */
export function Settings({
  unit,
  settings,
}: {
  unit: string | null;
  settings: Record<string, Setting>;
}) {
  const { may } = useSite();
  return (
    <Facts
      inColumns
      rows={Object.entries(settings).map(([name, setting]) => [
        setting.label,
        <>
          <span class="live">{shown(setting)}</span>
          {may("operator") && setting.choices.length !== 1 && (
            <Change key={name} unit={unit} name={name} setting={setting} />
          )}
        </>,
      ])}
    />
  );
}
