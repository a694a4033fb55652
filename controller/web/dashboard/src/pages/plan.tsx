import { call, url, useGet, useLoad } from "../api";
import { amount, iso, seconds, sum, when } from "../format";
import { useSite } from "../live";
import { Chart } from "../parts/chart";
import { Figures } from "../parts/figures";
import { Await, Card, Facts, Notice } from "../parts/layout";
import { LicenceNow } from "../parts/licence";
import { Simulated, useExtent } from "../parts/simulated";
import type { Column, PlanStep, PondPlan, Range, Report, Trend } from "../types";

const PAST_S = 12 * 3600;
const STEP_S = 300;
const CENT = 0.01;

/** The last hours from the history, and on the same steps what the plan holds for the next. */
async function load(units: string[], nowS: number) {
  const endS = Math.ceil(nowS / STEP_S) * STEP_S;
  const span = { start: iso(endS - PAST_S), end: iso(endS), points: PAST_S / STEP_S };
  const past = (signal: string) => call<Trend>(url("history", { signal, ...span }));
  const [plan, price, planned, plannedLevel, level, powers] = await Promise.all([
    call<PondPlan>(url("plan")),
    past("price_per_mwh"),
    past("planned_power_kw"),
    past("planned_level_m"),
    past("headwater_level_m"),
    Promise.all(units.map((unit) => past(`${unit}.power_kw`))),
  ]);
  const endOf = (step: PlanStep) => seconds(step.time) + step.length_s;
  const ahead: [number, PlanStep, number][] = [];
  plan.steps.forEach((step, index) => {
    const fromM = plan.steps[index - 1]?.level_m ?? plan.level_m!;
    for (let at = endS + STEP_S * ahead.length; at < endOf(step) - 1; at += STEP_S) {
      const left = Math.max(0, endOf(step) - at - STEP_S / 2) / step.length_s;
      ahead.push([at, step, step.level_m + (fromM - step.level_m) * left]);
    }
  });
  const earlier = price.time.filter((at) => at < endS);
  const time = [...earlier, ...ahead.map(([at]) => at)];
  const joined = (before: Column, then?: (step: PlanStep, levelM: number) => number) => [
    ...before.slice(0, earlier.length),
    ...ahead.map(([, step, levelM]) => then?.(step, levelM) ?? null),
  ];
  const made = price.time.map((_, row) => {
    const each = powers.map(({ mean }) => mean[row]);
    return each.length && !each.includes(null) ? sum(each as number[]) : null;
  });
  return {
    plan,
    time,
    span: [endS - PAST_S, time.at(-1) ?? endS] as Range,
    price: joined(price.mean, (step) => step.price_per_mwh),
    power: [joined(made), joined(planned.mean, (step) => step.power_kw)] as const,
    level: [joined(level.mean), joined(plannedLevel.mean, (_, levelM) => levelM)] as const,
  };
}

export function Plan() {
  const { plant, status, current, say } = useSite();
  const extent = useExtent();
  const { schedule } = status;
  const nowS = seconds(status.time);
  const metered = Object.keys(plant.units).filter((unit) => `${unit}.power_kw` in plant.signals);
  const loaded = useLoad(
    () => load(metered, nowS),
    [schedule?.following, Math.floor(nowS / 60)], // by the plant's clock
  );
  const today = useGet<Report>(url("reports/today"), 60).data?.totals;
  const pair = ([actual, planned]: readonly [Column, Column], what: string) => [
    { label: `Actual ${what}`, values: actual },
    { label: "Planned", values: planned },
  ];
  return (
    <>
      {current && !schedule?.following && (
        <Notice tone="low">
          The plan is not followed. {say(schedule?.why_not ?? "The controller only observes.")}
        </Notice>
      )}
      <Await from={loaded}>
        {({ plan, time, span, price, power, level }) => {
          const { revenue, level_control_revenue: held, prices_end } = plan;
          const gain = revenue === null ? null : revenue - held!;
          const money = plan.currency ?? "";
          const shared = { time, span, marks: [{ at: nowS, text: "Now" }], height: 170 };
          return (
            <>
              <Card title="Price, power and level">
                <Figures
                  stats={[
                    ["The plan earns", revenue, money],
                    ["Gain over level control", gain, money],
                    ["Earned today", today?.revenue ?? null, money],
                  ]}
                />
                {gain !== null && gain <= -CENT / 2 && (
                  <Notice tone="low">
                    <b>Why the gain is negative.</b> Level control is taken at its best: it pays for
                    no first start, and knows no limit on how fast the level may move. The plan
                    bears both. If the gain stays negative for days, choose level control.
                  </Notice>
                )}
                <Chart
                  {...shared}
                  symbol={`${money}/MWh`}
                  atLeast={[0, 1]}
                  lines={[{ label: "Price", values: price, area: true }]}
                />
                <Chart {...shared} symbol="kW" atLeast={[0, 1]} lines={pair(power, "power")} />
                <Chart
                  {...shared}
                  symbol="m"
                  atLeast={schedule ? [schedule.lowest_m, schedule.top_m] : undefined}
                  lines={pair(level, "level")}
                />
                <p class="caption">
                  ▾ marks now. The first two figures are forecasts to the plan's end, less the cost
                  of starts.
                </p>
                <Simulated extent={extent} fromS={span[0]} />
              </Card>
              <div class="columns">
                <Card title="What it rests on">
                  <Facts
                    rows={[
                      ["Made at", plan.steps[0] ? when(plan.steps[0].time) : "–"],
                      ["Prices known until", prices_end ? when(prices_end) : "–"],
                      ["Inflow, estimated", amount(schedule?.inflow_m3s, "m³/s")],
                      ["Lowest level", amount(schedule?.lowest_m, "m")],
                      ["Units to use", Object.keys(schedule?.ready_in_s ?? {}).join(", ") || "–"],
                    ]}
                  />
                </Card>
                <LicenceNow />
              </div>
            </>
          );
        }}
      </Await>
    </>
  );
}
