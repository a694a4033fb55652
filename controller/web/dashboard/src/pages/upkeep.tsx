/** The machines over their life: counters, service, wear, and the corrections of sensors. */

import { useState } from "preact/hooks";
import { url, useGet } from "../api";
import { amount, clamp, day, digits, title, words } from "../format";
import { useSite } from "../live";
import { Ask } from "../parts/action";
import { Chart } from "../parts/chart";
import { ByUnit } from "../parts/figures";
import { Icon } from "../parts/icon";
import { Await, Card, Choice, Empty, Facts, Notice } from "../parts/layout";
import { command } from "../parts/sending";
import { Gauge } from "../parts/value";
import type { Drift, Job, Wear } from "../types";

const DAY_S = 86400;
const SPANS: [number, string][] = [
  [60, "60 days"],
  [365, "Year"],
  [Infinity, "All"],
];

const Note = () => (
  <label>
    Note <input name="note" maxLength={200} />
  </label>
);

const energy = (kwh: number | null) =>
  kwh === null ? "Not measured" : kwh < 1e5 ? amount(kwh, "kWh") : amount(kwh / 1000, "MWh");

function Counters() {
  const { counters } = useSite().status;
  return (
    <Card title="Lifetime counters">
      <ByUnit
        live
        heads={["Running hours", "Energy", "Starts", "Trips"]}
        rows={Object.entries(counters).map(([unit, { running_h, energy_kwh, starts, trips }]) => [
          unit,
          amount(running_h, "h"),
          energy(energy_kwh),
          digits(starts, 0),
          digits(trips, 0),
        ])}
      />
    </Card>
  );
}

const used = ({ intervals }: Job) => Math.max(...intervals.map(({ used, every }) => used / every));

function Reminder({ job }: { job: Job }) {
  const { may, status } = useSite();
  const whose = job.equipment
    ? (status.equipment[job.equipment]?.label ?? words(job.equipment))
    : job.unit;
  const name = whose ? `${whose} · ${job.name}` : job.name;
  const signed = job.signed_at
    ? `Signed off by ${job.signed_by} on ${day(job.signed_at)}.`
    : "Never signed off.";
  const progress = job.intervals.map(
    ({ of, every, used }) => `${digits(Math.floor(used), 0)} of ${digits(every, 3, 0)} ${of}`,
  );
  return (
    <li class={job.due ? "medium" : "calm"}>
      <div class="grow">
        {name}{" "}
        {job.due && (
          <span class="tag medium">
            <Icon name="medium" /> Due
          </span>
        )}
        <Gauge tone={job.due ? "medium" : "calm"} at={clamp(used(job))} />
        <span class="caption">
          {progress.join(", ")}. {signed} {job.note && `“${job.note}”`}
        </span>
      </div>
      {may("operator") && (
        <Ask
          label="Sign off"
          about={name}
          class="small"
          question={`Is this done? ${name}`}
          premise={`${signed}${job.note ? ` “${job.note}”` : ""}`}
          act={({ note }) => command(null, "sign-off", { code: job.code, note: note || undefined })}
        >
          <p>Its interval begins anew, under your name.</p>
          <Note />
        </Ask>
      )}
    </li>
  );
}

function Service() {
  const { service } = useSite().status;
  return (
    <Card title="Service">
      {service.length ? (
        <ul class="list">
          {[...service]
            .sort((a, b) => Number(b.due) - Number(a.due))
            .map((job) => (
              <Reminder key={job.code} job={job} />
            ))}
        </ul>
      ) : (
        <Empty>No reminders. Add [[service]] tables to the plant file.</Empty>
      )}
    </Card>
  );
}

function verdict({ off_by, symbol, warned_since }: Drift): string {
  if (!warned_since) return "As usual.";
  const by = symbol === "%" ? `${digits(off_by!, 1)} % less` : `${digits(off_by!, 1)} K warmer`;
  return `${by} than usual at this load, since ${day(warned_since + DAY_S / 2)}.`;
}

const nameOf = ({ unit, label }: Drift) => `${unit} · ${label}`;

function Plot({ drift, days, onReset }: { drift: Drift; days: number; onReset: () => void }) {
  const { may } = useSite();
  const name = nameOf(drift);
  const last = <T,>(values: T[]) => values.slice(-days);
  const time = last(drift.time);
  return (
    <Card
      title={name}
      aside={
        may("engineer") && (
          <Ask
            label="Learn anew"
            about={name}
            class="small"
            question={`Forget what was usual? ${name}`}
            act={async ({ note }) => {
              await command(null, "relearn", { code: drift.code, note: note || undefined });
              onReset();
            }}
          >
            <p>
              Do this after an overhaul or a new sensor. Its warning ends, and the coming days count
              as usual.
            </p>
            <Note />
          </Ask>
        )
      }
    >
      {drift.warned_since ? (
        <Notice tone="medium">{verdict(drift)}</Notice>
      ) : (
        <p class="quiet">{verdict(drift)}</p>
      )}
      <Chart
        time={time}
        symbol={drift.symbol}
        span={[time[0]!, time.at(-1)! + DAY_S]}
        height={190}
        lines={[
          { label: "Measured", values: last(drift.measured) },
          { label: "Usual", values: last(drift.usual) },
          { label: "Limit", values: last(drift.limit) },
        ]}
      />
    </Card>
  );
}

function Drifts() {
  const { status } = useSite();
  const warnings = status.alarms.filter(({ code }) => code.includes(".wear:")).length;
  const wear = useGet<Wear>(url("wear"), 600, warnings);
  const [days, setDays] = useState(60);
  return (
    <Await from={wear}>
      {({ drifts }) => {
        const learning = drifts.filter(({ off_by }) => off_by === null);
        const learnt = drifts
          .filter(({ off_by }) => off_by !== null)
          .sort((a, b) => Number(!a.warned_since) - Number(!b.warned_since));
        return (
          <>
            {learnt.length > 0 && (
              <>
                <div class="row apart">
                  <h2>Wear, day by day</h2>
                  <Choice label="Span" options={SPANS} value={days} onPick={setDays} />
                </div>
                <div class="columns">
                  {learnt.map((drift) => (
                    <Plot key={drift.code} drift={drift} days={days} onReset={wear.reload} />
                  ))}
                </div>
              </>
            )}
            {learning.length > 0 && (
              <Card title="Wear: still learning">
                <p class="quiet">
                  Each of these needs a week of steady running: {learning.map(nameOf).join("; ")}.
                </p>
              </Card>
            )}
          </>
        );
      }}
    </Await>
  );
}

function Offsets() {
  const { plant, status, may, good } = useSite();
  const engineer = may("engineer");
  const sensors = Object.entries(plant.signals).filter(
    ([name, { most_offset }]) => most_offset && (engineer || status.offsets[name]),
  );
  if (!sensors.length) return null;
  return (
    <Card title="Offsets of the sensors">
      <Facts
        inColumns
        rows={sensors.map(([name, signal]) => {
          const [label, symbol, most] = [title(name, signal), signal.symbol!, signal.most_offset!];
          const added = `${digits(status.offsets[name] ?? 0, 4, 0)} ${symbol}`;
          return [
            label,
            <>
              <span class={status.offsets[name] ? "" : "quiet"}>{added}</span>
              {engineer && (
                <Ask
                  label="Correct"
                  about={label}
                  class="small"
                  question={label}
                  premise={`Its offset is now ${added}.`}
                  act={({ to }) => command(null, "offset", { name, value: Number(to) })}
                >
                  <p>
                    It reads {amount(good(name), symbol)}, with {added} added. Control, protection
                    and the history all use the corrected value.
                  </p>
                  <label>
                    New offset, from {digits(-most, 4, 0)} to {digits(most, 4, 0)} {symbol}:
                    <input name="to" type="number" step="any" min={-most} max={most} required />
                  </label>
                </Ask>
              )}
            </>,
          ];
        })}
      />
    </Card>
  );
}

export const Upkeep = () => (
  <div class="stack">
    <Service />
    <Counters />
    <Drifts />
    <Offsets />
  </div>
);
