/** The heaters that take the surplus, on a branch of the bus. */

import { useSite } from "../live";
import { type Geometry, NARROW } from "./geometry";
import { Heater, Label, Wire } from "./symbols";

const LETTER_PX = 7.3;

export function UsefulLoads({ at, y, live }: { at: Geometry; y: number; live?: boolean }) {
  const { plant, good } = useSite();
  const pitch = at === NARROW ? 80 : 104;
  const letters = Math.floor(pitch / LETTER_PX);
  return (
    <>
      {plant.useful_loads.map((name, index) => {
        const x = at.bus - (at === NARROW ? 46 : 90) - index * pitch;
        const signal = `useful_load_${index + 1}_command_pct`;
        const pct = good(signal);
        return (
          <g class="useful-load">
            <title>{name}</title>
            <Wire d={`M${index ? x + pitch : at.bus} ${y}H${x}v-14`} live={live} />
            <Heater x={x} y={y - 30} share={pct === undefined ? undefined : pct / 100} />
            <Label
              x={x}
              y={y - 54}
              name={signal}
              caption={name.length > letters ? `${name.slice(0, letters - 1)}…` : name}
            />
          </g>
        );
      })}
    </>
  );
}
