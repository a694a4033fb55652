import { amount, capital, figure, sum } from "../format";
import { useSite } from "../live";
import { PATHS } from "../parts/icon";
import { type Site, look } from "../summary";
import { Deflector, Drives, useGates } from "./drives";
import { type Geometry, NARROW } from "./geometry";
import {
  Breaker,
  Gate,
  Generator,
  Heater,
  Label,
  Pipe,
  Turbine,
  Valve,
  Wire,
  Words,
  said,
} from "./symbols";

const above = (value: number | undefined, limit: number) =>
  value === undefined ? undefined : value > limit;

export const takesWater = ({ good }: Site, unit: string) => !!above(good(`${unit}.gate_pct`), 2);

/** The share of the ballast that is switched in, however it is driven. */
function ballastShare({ plant, good, wired }: Site, unit: string): number | undefined {
  const { ballast_kw, ballast_steps_kw } = plant.units[unit]!;
  if (wired(`${unit}.ballast_firing_command_deg`)) {
    const angle = ((good(`${unit}.ballast_firing_command_deg`) ?? NaN) * Math.PI) / 180;
    return isNaN(angle) ? undefined : 1 - angle / Math.PI + Math.sin(2 * angle) / (2 * Math.PI);
  }
  const stepsKw = ballast_steps_kw.map(
    (kw, index) => kw * (good(`${unit}.ballast_step_${index + 1}_command`) ?? NaN),
  );
  const trimPct = wired(`${unit}.ballast_command_pct`)
    ? (good(`${unit}.ballast_command_pct`) ?? NaN)
    : stepsKw.length
      ? 0
      : NaN;
  const share =
    (sum(stepsKw) + (trimPct / 100) * (ballast_kw! - sum(ballast_steps_kw))) / ballast_kw!;
  return isNaN(share) ? undefined : share;
}

export function UnitRow({
  unit,
  at,
  y,
  busLive,
}: {
  unit: string;
  at: Geometry;
  y: number;
  busLive: boolean | undefined;
}) {
  const site = useSite();
  const { plant, good, wired } = site;
  const layout = plant.units[unit]!;
  const { left, right } = at.house;
  const name = (rest: string) => `${unit}.${rest}`;
  const closed = good(name("breaker_closed"));
  const turning = above(good(name("speed_rpm")), 0.02 * layout.rated_speed_rpm);
  const live = wired(name("voltage_v"))
    ? above(good(name("voltage_v")), 40)
    : closed === undefined
      ? undefined
      : !!closed && busLive;
  const flowing = takesWater(site, unit);
  const ballast = layout.ballast_kw ? ballastShare(site, unit) : undefined;
  const { text, tone } = look(site, unit);
  const label = { y: y - 45, gauge: at.gauge };
  const needles = ["pelton", "turgo"].includes(layout.turbine);
  const gate =
    useGates(unit).length > 1 ? (needles ? "Jets" : "Cells") : needles ? "Needle" : "Gate";
  const rating =
    at === NARROW ? "" : `${capital(layout.turbine)}, ${amount(layout.rated_power_kw, "kW")}`;
  return (
    <g>
      <rect
        class={`house ${tone}`}
        x={left}
        y={y - 112}
        width={right - left}
        height={178}
        rx={12}
      />
      <a href={`#/unit/${unit}`} class={tone}>
        {tone !== "calm" && (
          <path
            class="sign"
            d={PATHS[tone]}
            transform={`translate(${left + 12} ${y - 103}) scale(.7)`}
          />
        )}
        <text class="name" x={left + (tone === "calm" ? 14 : 34)} y={y - 90}>
          {unit} <tspan dx={4}>{capital(text)}</tspan>
        </text>
      </a>
      <text class="caption" x={right - 14} y={y - 90} text-anchor="end">
        {rating}
      </text>

      <Pipe d={`M${at.turbine} ${y}v${76}`} width={at.pipe + 4} flowing={flowing} />
      <Pipe
        d={`M${at.manifold + at.pipe / 2} ${y}H${at.turbine}`}
        width={at.pipe}
        flowing={flowing}
      />
      {wired(name("inlet_valve_open")) && (
        <Valve x={at.valve} y={y} size={at.pipe} open={good(name("inlet_valve_open"))} />
      )}
      <Gate x={at.gate} y={y} bore={at.pipe} opening={good(name("gate_pct"))} />
      <Drives unit={unit} x={at.gate + 9} y={y + 19} />
      <Deflector unit={unit} x={(at.gate + at.turbine - at.radius) / 2 + 3} y={y} />
      <path class="shaft" d={`M${at.turbine} ${y}H${at.generator}`} />
      <Wire d={`M${at.generator} ${y}H${at.breaker}`} live={live} />
      <Wire d={`M${at.breaker} ${y}H${at.bus}`} live={busLive} />
      <Turbine x={at.turbine} y={y} type={layout.turbine} radius={at.radius} turning={turning} />
      <Generator x={at.generator} y={y} radius={at.radius} live={live} />
      <Breaker x={at.breaker} y={y} closed={closed} />
      {layout.ballast_kw && (
        <>
          <Wire d={`M${at.ballast} ${y}v20`} live={live} />
          <Heater x={at.ballast} y={y + 36} share={ballast} />
          <Words
            {...label}
            x={at.ballast}
            caption="Ballast"
            shown={{
              ...said(ballast === undefined ? undefined : figure(100 * ballast, "%"), "%"),
              gauge: { at: ballast },
            }}
          />
        </>
      )}

      <Label {...label} x={at.gate} name={name("gate_pct")} caption={gate} />
      <Label {...label} x={at.turbine} name={name("speed_rpm")} caption="Speed" />
      <Label {...label} x={at.generator} name={name("power_kw")} caption="Power" />
      <Words
        {...label}
        x={at.breaker}
        caption="Breaker"
        shown={said(closed === undefined ? undefined : closed ? "Closed" : "Open")}
      />
      <Label
        x={left + (at === NARROW ? 6 : 14)}
        y={y + 54}
        anchor="start"
        name={name("flow_m3s")}
        caption="Flow"
      />
      <Label x={at.generator} y={y + 56} name={name("voltage_v")} caption="Voltage" />
    </g>
  );
}
