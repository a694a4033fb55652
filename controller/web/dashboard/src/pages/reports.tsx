import { url, useGet } from "../api";
import { amount, clamp, count, day, seconds, sum, when, words } from "../format";
import { useSite } from "../live";
import { UNMATCHED } from "../output";
import { EventList } from "../parts/events";
import { ByUnit, Figures, type Stat } from "../parts/figures";
import { Icon } from "../parts/icon";
import { Await, Card, Choice, Empty, Facts, Missing, Notice } from "../parts/layout";
import { LicenceNow } from "../parts/licence";
import { LimitCosts } from "../parts/limit-costs";
import { Simulated, useExtent } from "../parts/simulated";
import { Gauge, percent } from "../parts/value";
import type { Route } from "../route";
import type { Report } from "../types";

type Figure = number | null;

// A period is known by the length of its name: 2026-03-29, 2026-03 or 2026.
const KINDS: [number, string][] = [
  [10, "Day"],
  [7, "Month"],
  [4, "Year"],
];
const CAUSES: Record<string, string> = { rack: "Clogged rack", efficiency: "Falling efficiency" };
const known = (value: Figure | undefined, symbol: string) =>
  value == null ? "not measured" : amount(value, symbol);

function shifted(period: string, by: number): string {
  const [year = 0, month = 1, date = 1] = period.split("-").map(Number);
  const step = (length: number) => (period.length === length ? by : 0);
  return new Date(Date.UTC(year + step(4), month - 1 + step(7), date + step(10)))
    .toISOString()
    .slice(0, period.length);
}

function Bars({ rows }: Pick<Report, "rows">) {
  const top = Math.max(...rows.flatMap((row) => [row.generated_kwh ?? 0, row.possible_kwh ?? 0]));
  if (!top) return <Empty>No energy was recorded.</Empty>;
  const short = (period: string) =>
    period.includes("T") ? period.slice(11, 13) : period.slice(-2);
  const height = (kwh: Figure) => ({ height: percent(clamp((kwh ?? 0) / top)) });
  return (
    <figure>
      <figcaption class="caption">
        Solid: made. Outline: what the water allowed. Highest: {amount(top, "kWh")}. A dash: not
        measured.
      </figcaption>
      <ol class="bars">
        {rows.map(({ period, generated_kwh, possible_kwh }, index) => (
          <li title={`${period}: ${known(generated_kwh, "kWh")}`}>
            {generated_kwh === null ? (
              "–"
            ) : (
              <>
                <i style={height(possible_kwh)} />
                <b style={height(generated_kwh)} />
              </>
            )}
            {index % Math.ceil(rows.length / 12) === 0 && <small>{short(period)}</small>}
          </li>
        ))}
      </ol>
    </figure>
  );
}

function Body(report: Report) {
  const { period, end, totals, currency, rows, units, losses, licence, trips, notes } = report;
  const { say } = useSite();
  // What the water allowed is known only while every meter works; what was made, while any does.
  const lostKwh = sum(losses.map(({ lost_kwh }) => lost_kwh ?? 0));
  const unmatchedKwh = (totals.delivered_kwh ?? 0) + lostKwh - (totals.possible_kwh ?? 0);
  const stats: Stat[] = [
    ["Made", totals.generated_kwh, "kWh"],
    ["Delivered", totals.delivered_kwh, "kWh"],
    ["The water allowed", totals.possible_kwh, "kWh"],
    ["Revenue", totals.revenue, currency ?? ""],
    ["Gained by timing", totals.timing_gain, currency ?? ""],
    ["Water taken", totals.abstraction_m3, "m³"],
    ["Time measured", totals.measured_pct, "%"],
  ];
  return (
    <>
      <Card title={`Energy, ${period}`} aside={<span class="caption">Up to {when(end)}</span>}>
        <Figures stats={stats} />
        {totals.possible_kwh !== null &&
          unmatchedKwh > UNMATCHED * (totals.delivered_kwh ?? 0) + 0.01 && (
            <Notice tone="doubt">
              {amount(unmatchedKwh, "kWh")} was delivered while a signal was missing. What the water
              allowed then, and what was lost, is not known and is left out.
            </Notice>
          )}
        <Bars rows={rows} />
      </Card>
      <div class="columns">
        <Card title="Lost, by cause">
          <ul class="margins">
            {losses.map(({ cause, lost_kwh, share_pct }) => (
              <li>
                <div class="row apart">
                  <span>{CAUSES[cause] ?? words(cause)}</span>
                  <span>{known(lost_kwh, "kWh")}</span>
                </div>
                <Gauge tone="calm" normal={[0, clamp((share_pct ?? 0) / 100)]} />
              </li>
            ))}
          </ul>
        </Card>
        <Card title="By unit">
          <ByUnit
            heads={["Made", "Running", "Starts", "Available"]}
            rows={units.map((unit) => [
              unit.unit,
              known(unit.generated_kwh, "kWh"),
              known(unit.running_h, "h"),
              unit.starts ?? "not measured",
              known(unit.availability_pct, "%"),
            ])}
          />
        </Card>
      </div>
      <LimitCosts limits={report.limits} currency={currency} />
      <div class="columns">
        <Card title="Water licence">
          <Facts
            rows={licence.map(({ check, verdict, limit, symbol, breaches }) => [
              `${words(check)}${limit && `, ${say(limit)} ${symbol}`}`,
              breaches ? (
                <span class="medium">
                  <Icon name="medium" /> {words(verdict)}, {count(breaches, "time")}
                </span>
              ) : (
                words(verdict)
              ),
            ])}
          />
          <p class="caption">
            {licence.some(({ verdict }) => verdict === "incomplete") &&
              "Incomplete: no breach was seen, but the data has gaps. "}
            The limits come from the plant file. The printable report lists each breach.
          </p>
        </Card>
        <LicenceNow />
      </div>
      {trips.length > 0 && (
        <Card
          title={count(trips.length, "trip")}
          aside={trips.length > 5 && <span class="caption">The last five</span>}
        >
          <EventList
            events={trips.slice(-5).map((trip, id) => ({ ...trip, id, kind: "trip", user: null }))}
          />
        </Card>
      )}
      {notes.map((note) => (
        <p class="caption">{say(note)}</p>
      ))}
    </>
  );
}

export function Reports({ route }: { route: Route }) {
  const today = day(useSite().status.time);
  const period = route.item || today;
  const isPeriod = /^\d{4}(-\d\d){0,2}$/.test(period) && shifted(period, 0) === period;
  const latest = today.slice(0, period.length);
  const show = (to: string) => (location.hash = `#/reports/${to}`);
  const asked = url(`reports/${isPeriod ? period : today}`);
  const loaded = useGet<Report>(asked, period === today ? 30 : period === latest ? 300 : 0);
  const extent = useExtent();
  if (!isPeriod)
    return (
      <Missing>
        There is no such report. <a href="#/reports">See today's</a>
      </Missing>
    );
  // Another period's figures are no stand-in, however old they are said to be.
  const data = loaded.data?.period === period ? loaded.data : undefined;
  return (
    <>
      <div class="card">
        <div class="row apart">
          <div class="row">
            <Choice
              label="Period"
              options={KINDS}
              value={period.length}
              onPick={(length) =>
                show(length < period.length ? period.slice(0, length) : today.slice(0, length))
              }
            />
            <button class="square" aria-label="Earlier" onClick={() => show(shifted(period, -1))}>
              <Icon name="back" />
            </button>
            <button
              class="square"
              aria-label="Later"
              disabled={period >= latest}
              onClick={() => show(shifted(period, 1))}
            >
              <Icon name="next" />
            </button>
            <input
              type="date"
              aria-label="Date"
              max={today}
              value={`${period}-01-01`.slice(0, 10)}
              onChange={({ currentTarget: { value } }) =>
                value >= "1970" && show(value.slice(0, period.length))
              }
            />
          </div>
          <div class="row">
            <a class="button" href={url(`reports/${period}/html`)} target="_blank">
              <Icon name="reports" /> Printable
            </a>
            <a class="button" href={url(`reports/${period}/csv`)} download>
              <Icon name="download" /> CSV
            </a>
          </div>
        </div>
      </div>
      {data && <Simulated extent={extent} fromS={seconds(data.start)} />}
      <Await from={{ ...loaded, data }}>{(report) => <Body {...report} />}</Await>
    </>
  );
}
