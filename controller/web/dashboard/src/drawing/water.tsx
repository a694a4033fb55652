/** The river and the forebay. */

import { amount } from "../format";
import { useSite } from "../live";
import { type Geometry, NARROW } from "./geometry";
import { Label } from "./symbols";

export function Forebay({ at }: { at: Geometry }) {
  const { plant, good, wired } = useSite();
  const { left, right, top, bottom } = at.forebay;
  const narrow = at === NARROW;
  const [spillY, minimumY] = [top + 16, bottom - 22];
  const { minimum_level_m: low_m, spill_level_m: spill_m } = plant;
  const height = (level_m: number) => {
    const share = low_m === null || spill_m === null ? 0.8 : (level_m - low_m) / (spill_m - low_m);
    return Math.min(bottom - 3, Math.max(top + 3, minimumY + share * (spillY - minimumY)));
  };
  const level_m = good("headwater_level_m");
  const y = height(level_m ?? plant.setpoint_level_m ?? 0);
  const bed = narrow ? `M${left} ${top}V${bottom}` : `M0 ${top + 44}H${left - 46}${riverBed(at)}`;
  const mark = (markY: number, words: string, mark_m: number | null) =>
    mark_m !== null && (
      <>
        <path class="mark" d={`M${right - 30} ${markY}h${44}`} />
        <text class="caption" x={right + 18} y={markY + 4}>
          {words} {amount(mark_m, "m")}
        </text>
      </>
    );
  return (
    <g>
      <clipPath id="below-surface">
        <rect y={y} width={right} height={bottom} />
      </clipPath>
      <g clip-path="url(#below-surface)" class={level_m === undefined ? "unmeasured" : ""}>
        <path class="water" d={`${bed}H${right}V${top}H${narrow ? left : 0}z`} />
        <path
          class="surface"
          d={`M${narrow || y > top + 44 ? left - (narrow ? 0 : 24) : 0} ${y + 1}H${right}`}
        />
      </g>
      <path class="bank" d={`${bed}H${right}`} />
      <path class="dam" d={`M${right} ${top}h7v${bottom - top + 1}h-7z`} />
      {plant.has_canal && !narrow && (
        <text class="caption" x={12} y={top + 64}>
          Canal
        </text>
      )}
      {mark(
        spillY,
        level_m !== undefined && level_m > (spill_m ?? Infinity) ? "Spilling over" : "Spills at",
        plant.spill_level_m,
      )}
      {mark(minimumY - (narrow ? 0 : 4), "Stops at", plant.minimum_level_m)}
      <Label
        name="headwater_level_m"
        caption="Headwater"
        x={narrow ? left : left + 8}
        y={top - 26}
        anchor="start"
        gauge={84}
      />
      {!wired("headwater_level_m") && (
        <text class="caption" x={left + 8} y={top - 6}>
          Forebay, not measured
        </text>
      )}
      <Label
        name="river_flow_m3s"
        caption="River"
        x={narrow ? right + 18 : 16}
        y={top - 26}
        anchor="start"
      />
      <Label
        name="reserved_flow_m3s"
        caption="Left in the river"
        x={narrow ? at.width - 4 : 16}
        y={narrow ? top - 26 : bottom + 44}
        anchor={narrow ? "end" : "start"}
      />
      {!narrow && (
        <Label name="rack_loss_m" caption="Rack loss" x={left + 8} y={bottom + 44} anchor="start" />
      )}
    </g>
  );
}

const TREES = [
  [36, 236, 1],
  [60, 246, 0.75],
  [176, 262, 0.9],
  [202, 272, 1.15],
  [228, 264, 0.7],
] as const;

/** The ground, from the river's bed down under the penstock to the powerhouse's floor. */
export function Hill({ at, floor, height }: { at: Geometry; floor: number; height: number }) {
  const { left, right, top } = at.forebay;
  const slope = `l16-6L${at.manifold - 14} ${at.firstRow + 4}`;
  return (
    <g>
      <path
        class="ground"
        d={`M0 ${top + 44}H${left - 46}${riverBed(at)}H${right + 7}${slope}H${at.house.left}V${floor}H${at.width}V${height}H0z`}
      />
      {TREES.map(([x, y, size]) => (
        <path
          class="tree"
          transform={`translate(${x} ${y + 46}) scale(${size})`}
          d="M0-34l9 15H5l7 13H2v6h-4v-6h-10l7-13h-4z"
        />
      ))}
    </g>
  );
}

const riverBed = ({ forebay: { left, top, bottom } }: Geometry) =>
  `C${left - 14} ${top + 44} ${left - 26} ${bottom} ${left + 10} ${bottom}`;
