import { attention } from "../alarms";
import { url, useGet } from "../api";
import { Drawing } from "../drawing/drawing";
import { amount, clamp, figure } from "../format";
import { useSite } from "../live";
import { UNMATCHED, findings, isLowerBound, ratedKw, verdict } from "../output";
import { Chart } from "../parts/chart";
import { EventList } from "../parts/events";
import { Figures } from "../parts/figures";
import { Icon } from "../parts/icon";
import { Await, Card, Empty } from "../parts/layout";
import { Settings } from "../parts/settings";
import { Simulated, useExtent } from "../parts/simulated";
import { Gauge, RECKONED } from "../parts/value";
import { trendLink } from "../route";
import { type Site, running, totalPowerKw } from "../summary";
import type { Events, Today } from "../types";
import { FirstEngineer } from "./access";
import { QuickPanel } from "./simulator";

/** Without a gauge on the river, the logic works the inflow out from the forebay's level. */
function allows(site: Site, powerKw: number): string {
  if (site.good("river_flow_m3s") !== undefined) return `Water for ${amount(powerKw, "kW")}`;
  const bound = isLowerBound(site) ? "at least" : "about";
  return `Lately water for ${bound} ${amount(powerKw, "kW")}`;
}

function Output() {
  const site = useSite();
  const units = Object.keys(site.plant.units);
  const [powerKw, fullKw] = [totalPowerKw(site), ratedKw(site)];
  const metered = units.every((unit) => site.wired(`${unit}.power_kw`));
  const allowedKw = site.current ? site.status.expected_power_kw : null;
  return (
    <a
      class={`card ${metered && powerKw === undefined ? "doubt" : ""}`}
      href={trendLink(units.map((unit) => `${unit}.power_kw`))}
    >
      <h2 class="verdict">{verdict(site) || "Power"}</h2>
      {powerKw === undefined ? (
        <p class="big">
          {metered && <Icon name="doubt" />}
          {metered ? "Unknown" : "Not measured"}
        </p>
      ) : (
        <p class="big">
          <span>
            {figure(powerKw, "kW")} <small>kW</small>
          </span>
          <Gauge
            tone="calm"
            at={clamp(powerKw / fullKw)}
            normal={allowedKw === null ? undefined : [0, clamp(allowedKw / fullKw)]}
          />
        </p>
      )}
      <p class="quiet">
        {allowedKw === null ? "Rated" : `${allows(site, allowedKw)} · rated`} {amount(fullKw, "kW")}
      </p>
    </a>
  );
}

function Reasons() {
  const found = findings(useSite());
  if (!found.length) return null;
  return (
    <ul class="card list reasons" aria-label="Why, and what to do">
      {found.map(({ why, remedy, tone, unit, page }) => (
        <li class={tone}>
          <Icon name={tone === "calm" ? "low" : tone} />
          <span class="grow">
            <b>{why}</b> {remedy} {unit && <a href={`#/unit/${unit}`}>Go to {unit}</a>}
            {page && <a href={`#/${page}`}>See the {page}</a>}
          </span>
        </li>
      ))}
    </ul>
  );
}

function Answers() {
  const site = useSite();
  const [state, needs] = [running(site), attention(site)];
  const units = Object.entries(site.status.units);
  const [tripped = ""] = units.find(([, unit]) => unit.state === "tripped") ?? [];
  return (
    <div class="answers">
      <Output />
      <Reasons />
      <a class={`card ${state.tone}`} href={`#/unit/${tripped}`}>
        <h2>Plant</h2>
        <p class="big" role="status">
          {state.tone !== "calm" && <Icon name={state.tone} />}
          {state.headline}
        </p>
        <p class="quiet">{state.detail}</p>
      </a>
      <a class={`card ${needs.tone}`} href="#/alarms">
        <h2>Attention</h2>
        <p class="big" role="status">
          <Icon name={needs.tone} />
          {needs.headline}
        </p>
        <p class="quiet">{needs.detail}</p>
      </a>
    </div>
  );
}

function Energy({ today }: { today: Today }) {
  const { energy_kwh, possible_kwh, unmatched_kwh, time, power_kw, possible_kw } = today;
  const extent = useExtent();
  const gauged = useSite().wired("river_flow_m3s");
  if (energy_kwh === null || time.length < 2)
    return <Empty>No power has been recorded today.</Empty>;
  const lines = [{ label: "Power", values: power_kw, area: true }];
  if (possible_kwh !== null)
    lines.push({ label: "What the water allowed", values: possible_kw, area: false });
  const allowed = gauged ? "The water allowed" : "The water allowed, estimated";
  return (
    <>
      <Figures
        live
        stats={[
          ["Made", energy_kwh, "kWh"],
          [allowed, possible_kwh ?? undefined, "kWh"],
        ]}
      />
      {possible_kwh !== null && unmatched_kwh! > UNMATCHED * energy_kwh && (
        <p class="caption">
          {amount(unmatched_kwh, "kWh")} of it was made while a signal was missing. What the water
          allowed then is not known, and is left out.
        </p>
      )}
      <Chart
        time={time}
        lines={lines}
        symbol="kW"
        span={[time[0]!, time.at(-1)!]}
        atLeast={[0, 1]}
        height={170}
      />
      <Simulated extent={extent} fromS={time[0]!} />
    </>
  );
}

export function Overview() {
  const { plant, status, news } = useSite();
  const today = useGet<Today>(url("today"), 10, news);
  const log = useGet<Events>(
    url("events", { limit: 7, kind: ["state", "trip", "alarm", "command"] }),
    10,
    news,
  );
  return (
    <>
      {!plant.demo && <FirstEngineer />}
      <Answers />
      <section class="card scene follows">
        <Drawing />
        {Object.values(plant.signals).some(({ reckoned }) => reckoned) && (
          <p class="caption">≈ marks an opening that no sensor shows. It is {RECKONED}.</p>
        )}
      </section>
      {plant.demo && <QuickPanel />}
      <div class="columns">
        <Card title="Today" aside={<a href="#/reports">Reports</a>}>
          <Await from={today}>{(data) => <Energy today={data} />}</Await>
        </Card>
        <Card title="Latest" aside={<a href="#/alarms">All events</a>}>
          <Await from={log}>{({ events }) => <EventList events={events} />}</Await>
        </Card>
      </div>
      {Object.keys(status.settings).length > 0 && (
        <Card title="Plant set-points">
          <Settings unit={null} settings={status.settings} />
        </Card>
      )}
    </>
  );
}
