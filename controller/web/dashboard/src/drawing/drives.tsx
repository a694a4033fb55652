/** Under the gate: a bar for each jet or cell, the contacts that are on, and the deflector. */

import { amount, clamp } from "../format";
import { useSite } from "../live";
import { RECKONED } from "../parts/value";
import type { At } from "./geometry";

const [PITCH, WIDTH, HEIGHT] = [6.5, 4.5, 14];

/** The stems of a unit's gates: its jets or cells, or its one gate. */
export function useGates(unit: string): string[] {
  const { wired } = useSite();
  const jets = [1, 2, 3, 4, 5, 6].map((n) => `${unit}.gate_${n}`).filter((s) => wired(`${s}_pct`));
  return jets.length ? jets : [`${unit}.gate`];
}

export function Drives({ unit, x, y }: At & { unit: string }) {
  const { plant, good, wired } = useSite();
  const stems = useGates(unit);
  if (stems.length < 2 && !wired(`${unit}.gate_raise_command`)) return null;
  return (
    <g class="drives" transform={`translate(${x} ${y})`}>
      {stems.map((stem, index) => {
        const pct = good(`${stem}_pct`);
        const filled = HEIGHT * clamp((pct ?? 0) / 100);
        const way = good(`${stem}_lower_command`) ? -1 : good(`${stem}_raise_command`) ? 1 : 0;
        const words = pct === undefined ? "no signal" : amount(pct, "%");
        const reckoned = plant.signals[`${stem}_pct`]?.reckoned;
        return (
          <g
            transform={`translate(${index * PITCH} 0)`}
            data-gate={stem}
            class={reckoned ? "reckoned" : undefined}
          >
            <title>
              {`Gate${stems.length > 1 ? ` ${index + 1}` : ""}: ${words}`}
              {reckoned && `, ${RECKONED}`}
              {["", ", opening", ", closing"].at(way)}
            </title>
            <rect class={pct === undefined ? "unknown" : "off"} width={WIDTH} height={HEIGHT} />
            <rect class="filled" y={HEIGHT - filled} width={WIDTH} height={filled} />
            {way !== 0 && (
              <path
                class="way"
                d={way > 0 ? "M-.25 -1.5h5l-2.5 -4z" : `M-.25 ${HEIGHT + 1.5}h5l-2.5 4z`}
              />
            )}
          </g>
        );
      })}
    </g>
  );
}

export function Deflector({ unit, x, y }: At & { unit: string }) {
  const { good, wired } = useSite();
  if (!wired(`${unit}.deflector_command`)) return null;
  const isIn = good(`${unit}.deflector_command`);
  return (
    <path
      class={`deflector ${isIn === undefined ? "unknown" : ""}`}
      d={isIn ? "M-5 -13l7 20" : "M-5 -13l11 3"}
      transform={`translate(${x} ${y})`}
    >
      <title>{`Deflector: ${isIn === undefined ? "not known" : isIn ? "in the jet" : "clear"}`}</title>
    </path>
  );
}
