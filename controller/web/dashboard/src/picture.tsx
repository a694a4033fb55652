import { type Plant, type Status, show } from "./api";

export function Picture({ plant, status }: { plant: Plant; status: Status }) {
  const value = (name: string) => (plant.signals[name] ? show(status.signals[name], plant.signals[name].symbol) : "");
  const breaker = (x: number, y: number, name: string) => (
    <rect x={x} y={y - 8} width={16} height={16} class={status.signals[name]?.value ? "closed" : "open"} />
  );
  const units = Object.entries(plant.units);
  const height = 60 + 130 * units.length;
  return (
    <svg viewBox={`0 0 760 ${height}`} role="img" aria-label="The plant, from river to consumers">
      <path d="M10 30h130v50H10z" class="water" />
      <text x={75} y={20}>Headwater {value("headwater_level_m")}</text>
      <path d={`M560 40V${height - 30}`} class="wire" />
      <path d={`M560 ${height - 40}h110`} class="wire" />
      <text x={660} y={height - 50}>Consumers {value("consumer_power_kw")}</text>
      {plant.connection !== "island" && (
        <g>
          <path d="M560 50h110" class="wire" />
          {plant.signals.grid_breaker_closed && breaker(600, 50, "grid_breaker_closed")}
          <text x={660} y={36}>Grid {value("grid_frequency_hz")}</text>
        </g>
      )}
      {units.map(([name, unit], index) => {
        const y = 110 + 130 * index;
        return (
          <g key={name}>
            <path d={`M140 65L220 ${y}h60`} class="pipe" />
            <path d={`M300 ${y}H560`} class="wire" />
            <circle cx={300} cy={y} r={24} class="open" />
            <circle cx={390} cy={y} r={24} class="open" />
            <text x={390} y={y + 5}>{name}</text>
            <text x={300} y={y + 45}>Gate {value(`${name}.gate_pct`)}</text>
            <text x={300} y={y - 34}>{value(`${name}.speed_rpm`)}</text>
            <text x={390} y={y - 34}>{value(`${name}.power_kw`)}</text>
            {unit.has_ballast && <path d={`M455 ${y}v20m-7 0h14v24h-14z`} class="wire" />}
            {unit.has_ballast && <text x={455} y={y + 62}>Ballast {value(`${name}.ballast_command_pct`)}</text>}
            {breaker(500, y, `${name}.breaker_closed`)}
          </g>
        );
      })}
    </svg>
  );
}
