import { useState } from "preact/hooks";
import { url, useGet, useLoad } from "../api";
import { digits, iso, seconds, title, when } from "../format";
import { useSite } from "../live";
import { Chart } from "../parts/chart";
import { Icon } from "../parts/icon";
import { Await, Card, Choice, Missing, Notice } from "../parts/layout";
import { Simulated, useExtent } from "../parts/simulated";
import type { Route } from "../route";
import { type Entry, loadEntries } from "../trip-list";
import type { Events, Range, Recording } from "../types";

const RECORDS_FOR_S = 35;
const MAX_SIGNALS = 12;
const USUAL = ["speed_rpm", "power_kw", "gate_pct", "breaker_closed"];
// The measurement that tells most about a trip whose code holds this word.
const TELLING = {
  current: "current_a",
  circuit: "current_a",
  voltage: "voltage_v",
  pressure: "pressure_head_m",
  flow: "flow_m3s",
};

function PressedBy({ trip }: { trip: Entry }) {
  const [start, end] = [-2, 2].map((byS) => iso(seconds(trip.time) + byS));
  const { data } = useGet<Events>(
    url("events", { kind: "command", text: "emergency-stop", start, end }),
  );
  const pressed = data?.events.find(
    ({ unit, message }) => (unit ?? trip.unit) === trip.unit && message.endsWith("accepted."),
  );
  return pressed?.user ? (
    <>
      {" "}
      It was <bdi>{pressed.user}</bdi>.
    </>
  ) : null;
}

function Record({ trip }: { trip: Entry }) {
  const { plant, status, say } = useSite();
  const unit = trip.unit ?? Object.keys(plant.units)[0];
  const telling = Object.entries(TELLING).flatMap(([word, signal]) =>
    trip.code.includes(word) ? [signal] : [],
  );
  const said = trip.message.match(/[\w.-]*\w/g) ?? [];
  const first = new Set([
    ...said.filter((word) => Object.hasOwn(plant.signals, word)),
    ...[...telling, ...USUAL].map((rest) => `${unit}.${rest}`),
  ]);
  const [names, setNames] = useState([...first].slice(0, MAX_SIGNALS));
  const [zoom, setZoom] = useState<Range>();
  const extent = useExtent();
  const growing = Math.abs(seconds(status.time) - seconds(trip.time)) < RECORDS_FOR_S;
  const loaded = useGet<Recording>(
    url(`trips/${trip.record}`, { signal: names }),
    growing ? 12 : 0,
  );
  const download = (format: string, label: string) => (
    <a class="button small" download href={url(`trips/${trip.record}/${format}`)}>
      <Icon name="download" /> {label}
    </a>
  );
  return (
    <div class="stack">
      <Simulated extent={extent} fromS={seconds(trip.time)} />
      <Card
        title={`${trip.label}${trip.unit ? ` on ${trip.unit}` : ""}`}
        aside={<time class="quiet">{when(trip.time)}</time>}
      >
        <p>
          <b>First cause:</b> {say(trip.message)}
          {trip.code === "emergency_stop" && <PressedBy trip={trip} />}
        </p>
        {trip.advice && (
          <Notice tone="low">
            <b>What to check:</b> {trip.advice}
          </Notice>
        )}
      </Card>
      <Await from={loaded}>
        {({ signals, series: { time_s, ...columns }, events: moments, damage }) => {
          const time = time_s!.map((at) => at! - trip.after_s);
          const events = moments.map((event) => ({
            ...event,
            time_s: event.time_s - trip.after_s,
            message: say(event.message),
          }));
          const marks = events.map((event) => ({
            at: event.time_s,
            text: event.message,
            urgent: event.kind === "trip",
          }));
          const spans: [number, string][] = [
            [0, "All"],
            [10, "±10 s"],
            [2, "±2 s"],
          ];
          return (
            <>
              {damage && <Notice tone="doubt">{damage}</Notice>}
              <Card
                title="The record, scan by scan"
                aside={
                  <div class="row">
                    {download("csv", "CSV")}
                    {download("comtrade", "COMTRADE")}
                  </div>
                }
              >
                <div class="row apart">
                  <Choice
                    label="Span"
                    options={spans}
                    value={zoom?.[1] ?? 0}
                    onPick={(half) => setZoom(half ? [-half, half] : undefined)}
                  />
                  <select
                    key={names.join()}
                    class="picker"
                    aria-label="Add a signal"
                    onChange={(event) =>
                      setNames([event.currentTarget.value, ...names].slice(0, MAX_SIGNALS))
                    }
                  >
                    <option value="">Add a signal…</option>
                    {signals.map(
                      (name) =>
                        names.includes(name) || (
                          <option value={name}>{title(name, plant.signals[name])}</option>
                        ),
                    )}
                  </select>
                </div>
                {Object.entries(columns).map(([name, values]) => {
                  const signal = plant.signals[name];
                  const contact = signal?.symbol === null;
                  return (
                    <Chart
                      key={name}
                      relative
                      time={time}
                      lines={[{ label: title(name, signal), values }]}
                      symbol={contact ? null : (signal?.symbol ?? "")}
                      span={zoom ?? [time[0]!, time.at(-1)!]}
                      atLeast={signal?.normal ?? undefined}
                      onZoom={setZoom}
                      marks={marks}
                      height={contact ? 90 : 140}
                    />
                  );
                })}
              </Card>
              <Card title="In order">
                <ol class="events">
                  {events.map(({ time_s, kind, unit, message }) => (
                    <li>
                      <time class="offset">
                        {time_s > 0 && "+"}
                        {digits(time_s, 2)} s
                      </time>
                      <span class="high">{kind === "trip" && <Icon name="high" />}</span>
                      <span>
                        {unit && <b>{unit} </b>}
                        {message}
                      </span>
                    </li>
                  ))}
                </ol>
              </Card>
            </>
          );
        }}
      </Await>
    </div>
  );
}

export function Trips({ route }: { route: Route }) {
  const { plant, news } = useSite();
  const loaded = useLoad(() => loadEntries(plant), [news], 15);
  return (
    <Await from={loaded}>
      {(trips) => {
        const chosen = route.item ? trips.find((trip) => trip.id === route.item) : trips[0];
        if (!route.item && !chosen)
          return (
            <Missing>
              No trip has been recorded. Each one keeps every signal from 30 s before to 30 s after.
            </Missing>
          );
        return (
          <div class="trips">
            <ol class="card records">
              {trips.map((trip) => (
                <li key={trip.id}>
                  <a href={`#/trips/${trip.id}`} aria-current={trip === chosen || undefined}>
                    <b>{trip.label}</b>
                    <span class="caption">
                      {trip.unit && `${trip.unit} · `}
                      {when(trip.time)}
                    </span>
                  </a>
                </li>
              ))}
            </ol>
            {chosen ? (
              <Record key={chosen.id} trip={chosen} />
            ) : (
              <Missing>There is no such record. The oldest are deleted to make room.</Missing>
            )}
          </div>
        );
      }}
    </Await>
  );
}
