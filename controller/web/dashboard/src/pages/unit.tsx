import { amount, capital, clamp, duration } from "../format";
import { useSite } from "../live";
import { Ask } from "../parts/action";
import { command } from "../parts/sending";
import { Commands, GoesDark, State } from "../parts/commands";
import { Drive, Driven } from "../parts/drive";
import { Icon } from "../parts/icon";
import { Card, Choice, Missing, Notice } from "../parts/layout";
import { Settings } from "../parts/settings";
import { Synchroscope } from "../parts/synchroscope";
import { Tie } from "../parts/tie";
import { Gauge, Meter } from "../parts/value";
import type { Route } from "../route";
import type { Margin, UnitStatus } from "../types";

function Why({ unit }: { unit: UnitStatus }) {
  const { say, status } = useSite();
  const [cause, ...later] = unit.trip_details;
  const idle = unit.state === "stopped" || unit.state === "tripped";
  // The trip stands above, and a restart needs no reset.
  const blockers = unit.blockers.filter(({ code }) => code !== "tripped");
  const restarts = unit.restart_in_s != null || unit.restart_waits;
  return (
    <>
      {cause && (
        <Notice tone="high">
          <p>
            <b>{cause.label}.</b> {say(cause.message)}
          </p>
          <p>
            <b>What to check:</b> {cause.advice} <a href="#/trips">See the record</a>
          </p>
          {later.length > 0 && <p>Then: {later.map((trip) => trip.label).join(", ")}.</p>}
          {!restarts && !status.observing && <p>It cannot start until it is reset.</p>}
        </Notice>
      )}
      {unit.restart_in_s != null && (
        <Notice tone="low">It may start by itself in {duration(unit.restart_in_s)}.</Notice>
      )}
      {unit.restart_waits && <Notice tone="low">{unit.restart_waits}</Notice>}
      {unit.no_restart && (
        <Notice tone="low">
          <b>It will not restart by itself.</b> {unit.no_restart}
        </Notice>
      )}
      {idle && !status.observing && blockers.length > 0 && (
        <Notice tone="low">
          <b>What blocks a start</b>
          <ul>
            {blockers.map(({ message, advice }) => (
              <li>
                {say(message)} <span class="quiet">{advice}</span>
              </li>
            ))}
          </ul>
        </Notice>
      )}
    </>
  );
}

function Steps({ unit }: { unit: UnitStatus }) {
  const limit = unit.step_limit_s ? ` of ${duration(unit.step_limit_s)} at most` : "";
  return (
    <ol class="steps">
      {unit.steps.map(({ words, status }) => (
        <li class={status} aria-current={status === "active" ? "step" : undefined}>
          <i>{status === "done" && <Icon name="done" />}</i>
          {words}
          {status === "active" && unit.step_s != null && (
            <small class="quiet live">
              {duration(unit.step_s)}
              {limit}
            </small>
          )}
        </li>
      ))}
    </ol>
  );
}

function Protection({
  label,
  ansi,
  value,
  limit,
  symbol,
  margin,
  used,
  blocked,
  picked_up,
}: Margin) {
  const tone = picked_up ? "high" : "calm";
  const contact = limit === null || !symbol;
  const unknown = !blocked && value === null;
  const verdict = picked_up
    ? "Picked up"
    : blocked
      ? "Not active now"
      : unknown
        ? "No signal"
        : contact
          ? "Clear"
          : `${amount(margin, symbol)} to go`;
  return (
    <li class={unknown ? "doubt" : tone}>
      <div class="row apart">
        <span title={ansi ? `ANSI ${ansi}` : undefined}>{label}</span>
        <span class={blocked ? "caption live" : "live"}>
          {picked_up && <Icon name="high" />} {verdict}
        </span>
      </div>
      {!contact && (
        <>
          <Gauge tone={tone} at={used === null || blocked ? undefined : clamp(used)} />
          <div class="row apart caption">
            <span class="live">{amount(value, symbol)}</span>
            <span>trips at {amount(limit, symbol)}</span>
          </div>
        </>
      )}
    </li>
  );
}

function Lock({ name, unit }: { name: string; unit: UnitStatus }) {
  const premise = unit.locked
    ? `${name} is already locked by ${unit.locked_by}.`
    : `${name} is not locked.`;
  return unit.locked ? (
    <Ask
      label="Unlock"
      class="small"
      question={`Take the lock off ${name}?`}
      premise={premise}
      act={() => command(name, "unlock")}
    >
      <p>
        It is locked by {unit.locked_by}. Be sure that the work is finished and everyone is clear.
      </p>
    </Ask>
  ) : (
    <Ask
      label="Lock for maintenance"
      verb="Lock"
      class="small"
      question={`Lock ${name}?`}
      premise={premise}
      act={({ reason }) => command(name, "lock", { reason: reason || undefined })}
    >
      <p>
        The unit stops and cannot be started. This does not replace isolating it with your own
        padlock.
      </p>
      <label>
        Reason <input name="reason" maxLength={200} />
      </label>
      <GoesDark unit={name} />
    </Ask>
  );
}

export function Unit({ route }: { route: Route }) {
  const { plant, status, may } = useSite();
  const names = Object.keys(plant.units);
  const name = route.item || names[0]!;
  if (!names.includes(name)) return <Missing>There is no such unit.</Missing>;
  const [layout, unit] = [plant.units[name]!, status.units[name]!];
  const own = Object.keys(plant.signals).filter((signal) => signal.startsWith(`${name}.`));
  const measured = own.filter((signal) => !signal.includes("_command"));
  const outputs = own.filter((signal) => !measured.includes(signal));
  const meters = (signals: string[]) => (
    <div class="meters">
      {signals.map((signal) => (
        <Meter name={signal} />
      ))}
    </div>
  );
  const settings = Object.keys(unit.settings).length > 0 && (
    <Card title="Mode and set-points">
      <Settings unit={name} settings={unit.settings} />
    </Card>
  );
  const pick = (to: string) => (location.hash = `#/unit/${to}`);
  return (
    <div class="stack" key={name}>
      {names.length > 1 && (
        <div class="row">
          <Choice
            label="Unit"
            options={names.map((each) => [each, each])}
            value={name}
            onPick={pick}
          />
        </div>
      )}
      <Card
        class="follows"
        title={
          <>
            {name} <State unit={name} />
          </>
        }
        aside={!status.observing && may("operator") && <Lock name={name} unit={unit} />}
      >
        <p class="quiet">
          {capital(layout.turbine)} turbine, {layout.generator} generator,{" "}
          {amount(layout.rated_power_kw, "kW")}. <span class="live">{unit.step}.</span>
        </p>
        <Why unit={unit} />
        <Driven unit={name} />
        {!status.observing && <Commands unit={name} />}
      </Card>
      <div class="columns">
        <div class="stack">
          {unit.steps.length > 0 && (
            <Card class="follows" title="Sequence">
              <Steps unit={unit} />
            </Card>
          )}
          {layout.synchronises && (
            <Card title="Synchroscope">
              <Synchroscope unit={name} reading={unit.synchroscope} />
            </Card>
          )}
          <Tie />
          {!layout.synchronises && settings}
        </div>
        <div class="stack">
          <Card title="Measurements">{meters(measured)}</Card>
          {outputs.length > 0 && (
            <Card title="Outputs" aside={<Drive unit={name} />}>
              {meters(outputs)}
            </Card>
          )}
        </div>
      </div>
      {layout.synchronises && settings}
      <Card
        class="follows"
        title="Margin to each protection"
        aside={<span class="caption">Set in the plant file only</span>}
      >
        <ul class="margins">
          {unit.protections.map((margin) => (
            <Protection {...margin} />
          ))}
        </ul>
      </Card>
    </div>
  );
}
