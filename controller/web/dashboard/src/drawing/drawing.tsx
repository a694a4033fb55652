/** The plant from river to grid, built from its file. */

import { useSite } from "../live";
import { useWidth } from "../parts/layout";
import { hasConsumers } from "../summary";
import { type Geometry, NARROW, WIDE } from "./geometry";
import { Breaker, Houses, Label, Pipe, Pylon, Wire } from "./symbols";
import { UnitRow, takesWater } from "./unit-row";
import { UsefulLoads } from "./useful-loads";
import { Forebay, Hill } from "./water";

const WIDE_FROM_PX = 760;

function useBusLive(): boolean | undefined {
  const { plant, good, wired } = useSite();
  const feeds = wired("bus_voltage_v")
    ? [good("bus_voltage_v")].map((volts) => (volts === undefined ? undefined : volts > 40))
    : Object.keys(plant.units).map((unit) => good(`${unit}.breaker_closed`));
  return feeds.some(Boolean) || (feeds.includes(undefined) ? undefined : false);
}

function Network({
  at,
  lastRow,
  live,
}: {
  at: Geometry;
  lastRow: number;
  live: boolean | undefined;
}) {
  const site = useSite();
  const { plant, good, wired } = site;
  const narrow = at === NARROW;
  const hasGrid = plant.connection !== "island";
  const hasHomes = hasConsumers(site);
  const gridVolts = good("grid_voltage_v");
  const gridLive = !wired("grid_voltage_v")
    ? live
    : gridVolts === undefined
      ? undefined
      : gridVolts > 40;
  // On a phone the bus turns along the bottom; otherwise it stands at the right.
  const foot = lastRow + 136;
  const grid = narrow
    ? { x: hasHomes ? 196 : 130, y: foot + 96 }
    : { x: 964, y: hasHomes ? 104 : lastRow };
  const homes = narrow ? { x: hasGrid ? 38 : 130, y: foot + 110 } : { x: 964, y: lastRow + 18 };
  const tie = narrow ? { x: grid.x, y: foot + 26 } : { x: at.bus + 34, y: grid.y };
  const hasLoads = plant.useful_loads.length > 0;
  const loadsY = narrow ? foot + 240 : 120;
  const ends = [
    at.firstRow,
    lastRow,
    ...(hasGrid ? [grid.y] : []),
    ...(hasHomes ? [homes.y] : []),
    ...(hasLoads ? [loadsY] : []),
  ];
  const top = Math.min(...ends) - 14;
  const bus = narrow
    ? `M${at.bus} ${at.firstRow - 10}V${foot}H${(hasHomes ? homes.x : grid.x) - 20}`
    : `M${at.bus} ${top}V${Math.max(...ends) + 14}`;
  const beside = (place: { x: number; y: number }, row = 0) => ({
    x: place.x + 40,
    y: place.y + 8 - 42 * row + (narrow && place === grid ? 18 : 0),
    anchor: "start" as const,
  });
  const [first] = Object.keys(plant.units);
  const shed = plant.consumer_groups.filter(
    (_, index) => good(`consumer_group_${index + 1}_command`) === 0,
  );
  const gridSignal = wired("grid_frequency_hz", "export_power_kw");
  return (
    <g>
      {narrow && hasLoads && <Wire d={`M${at.bus} ${foot}V${loadsY}`} live={live} />}
      <UsefulLoads at={at} y={loadsY} live={live} />
      <g class="bus">
        <Wire d={bus} live={live} />
      </g>
      <Label
        name={wired("bus_frequency_hz", `${first}.frequency_hz`)}
        caption="Frequency"
        gauge={at.gauge}
        {...(narrow ? { x: at.bus - 12, y: foot + 40, anchor: "end" } : { x: at.bus, y: top - 24 })}
      />
      {hasGrid && (
        <>
          <Wire
            d={narrow ? `M${grid.x} ${foot}V${tie.y}` : `M${at.bus} ${grid.y}H${tie.x}`}
            live={live}
          />
          <Wire
            d={narrow ? `M${grid.x} ${tie.y}V${grid.y - 34}` : `M${tie.x} ${grid.y}H${grid.x - 22}`}
            live={gridLive}
          />
          {wired("grid_breaker_closed") && (
            <Breaker {...tie} upright={narrow} closed={good("grid_breaker_closed")} />
          )}
          <Pylon {...grid} live={gridLive} />
          {gridSignal ? (
            <Label {...beside(grid)} name={gridSignal} caption="Grid" />
          ) : (
            <text class="caption" x={grid.x + 34} y={grid.y + 4}>
              Grid
            </text>
          )}
          {wired("grid_frequency_hz") && (
            <Label {...beside(grid, 1)} name="export_power_kw" caption="Export" />
          )}
        </>
      )}
      {hasHomes && (
        <>
          <Wire
            d={
              narrow
                ? `M${homes.x - 10} ${foot}V${homes.y - 21}`
                : `M${at.bus} ${homes.y}H${homes.x - 28}`
            }
            live={live}
          />
          <Houses {...homes} live={live} />
          <Label {...beside(homes)} name="consumer_power_kw" caption="Consumers" />
          {!wired("consumer_power_kw") && (
            <text class="caption" x={homes.x + 40} y={homes.y + 4}>
              Consumers
            </text>
          )}
          {shed.length > 0 && (
            <text class="caption medium" x={homes.x - 28} y={homes.y + 35}>
              ▼ {shed.length} of {plant.consumer_groups.length} groups shed
            </text>
          )}
        </>
      )}
    </g>
  );
}

function Scene({ at }: { at: Geometry }) {
  const site = useSite();
  const units = Object.keys(site.plant.units);
  const narrow = at === NARROW;
  const rows = units.map((_, index) => at.firstRow + index * at.rowHeight);
  const lastRow = rows.at(-1)!;
  const river = lastRow + 74;
  const height = narrow ? lastRow + (site.plant.useful_loads.length ? 390 : 290) : river + 44;
  const busLive = useBusLive();
  const { left, right, bottom } = at.forebay;
  const penstock = narrow
    ? `M${left + 40} ${bottom - 2}v10L${at.manifold} ${bottom + 30}V${lastRow}h8`
    : `M${right - 2} ${bottom - 10}h22L${at.manifold - 14} ${at.firstRow}H${at.manifold + 8}M${at.manifold} ${at.firstRow}V${lastRow}h8`;
  const tailrace = narrow
    ? { x: at.house.left, width: at.house.right - at.house.left, height: 42 }
    : { x: at.turbine - 60, width: at.width, height: 70 };
  return (
    <svg
      viewBox={`0 0 ${at.width} ${height}`}
      class={narrow ? "narrow" : ""}
      role="group"
      aria-label="The plant, from river to grid"
    >
      {!narrow && <Hill at={at} floor={lastRow + 35} height={height} />}
      <rect class="water" y={river} rx={narrow ? 8 : 22} {...tailrace} />
      {rows.slice(0, -1).map((y) => (
        <rect class="water" x={at.turbine - 44} y={y + 70} width={88} height={10} rx={5} />
      ))}
      <Pipe d={penstock} width={at.pipe} flowing={units.some((unit) => takesWater(site, unit))} />
      <Forebay at={at} />
      {site.plant.has_surge_tank && !narrow && (
        <Pipe d={`M${right + 62} ${bottom + 30}v-34`} width={at.pipe + 4} flowing={false} />
      )}
      {units.map((unit, index) => (
        <UnitRow key={unit} unit={unit} at={at} y={rows[index]!} busLive={busLive} />
      ))}
      <Network at={at} lastRow={lastRow} live={busLive} />
      <g class="on-water">
        <Label
          name="tailwater_level_m"
          caption="Tailwater"
          x={at.turbine + 30}
          y={river + 35}
          anchor="start"
        />
      </g>
      {!narrow && (
        <Label
          name={`${units[0]}.pressure_head_m`}
          caption="Head"
          x={at.manifold - 44}
          y={at.firstRow + 50}
          gauge={at.gauge}
        />
      )}
    </svg>
  );
}

export function Drawing() {
  const [box, width] = useWidth();
  return (
    <div class="drawing" ref={box}>
      {width > 0 && <Scene at={width >= WIDE_FROM_PX ? WIDE : NARROW} />}
    </div>
  );
}
