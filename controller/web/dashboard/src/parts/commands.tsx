import { useSite } from "../live";
import { Ask, command } from "./action";
import { Icon } from "./icon";

export function State({ unit }: { unit: string }) {
  const { status, current } = useSite();
  const { state } = status.units[unit]!;
  const tone = !current ? "doubt" : state === "tripped" ? "high" : undefined;
  return (
    <span class={`state ${tone ?? state}`}>
      {tone ? <Icon name={tone} /> : <i />}
      <span data-testid={`${unit}-state`}>{current ? state : `was ${state}`}</span>
    </span>
  );
}

/** Never disabled for the unit's state: the logic decides, and gives its reason. */
export function Commands({ unit }: { unit: string }) {
  const { plant, status, may } = useSite();
  const { state, locked_out } = status.units[unit]!;
  if (!may("operator"))
    return <p class="quiet">You are signed in as a viewer, who cannot give commands.</p>;
  return (
    <div class="commands">
      <Ask
        label="Start"
        class={state === "stopped" ? "primary" : ""}
        question={`Start ${unit}?`}
        act={({ synchronise }) => command(unit, "start", { synchronise })}
      >
        <p>
          The machine will turn and its terminals will become live. Be sure that nobody is working
          on it.
        </p>
        {plant.units[unit]!.synchronises && (
          <label class="check">
            <input type="checkbox" name="synchronise" value="manual" /> I will synchronise by hand
          </label>
        )}
      </Ask>
      <Ask label="Stop" question={`Stop ${unit}?`} act={() => command(unit, "stop")}>
        <p>The unit sheds its load, opens its breaker and shuts off the water.</p>
      </Ask>
      <Ask
        label="Reset"
        class={state === "tripped" ? "primary" : ""}
        question={`Reset ${unit}'s trip?`}
        act={({ at_plant }) => command(unit, "reset", { at_plant: !!at_plant })}
      >
        <p>Find the cause first. A unit that is set to start by itself may then do so.</p>
        {locked_out && may("engineer") && (
          <label class="check">
            <input type="checkbox" name="at_plant" /> I am at the plant and have inspected the unit
          </label>
        )}
      </Ask>
      <Ask
        label="Emergency stop"
        class="danger"
        question={`Stop ${unit} at once?`}
        act={() => command(unit, "emergency-stop")}
      >
        <p>
          The unit trips: the water closes as fast as it may. It stays tripped until it is reset.
        </p>
      </Ask>
    </div>
  );
}
