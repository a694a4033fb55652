import { useRef } from "preact/hooks";
import { amount } from "../format";
import { useSite } from "../live";
import type { Synchronism } from "../types";
import { command, useAction } from "./action";
import { Facts } from "./layout";

const TICKS = Array.from({ length: 24 }, (_, index) => index * 15);

export function Synchroscope({
  unit,
  reading,
}: {
  unit: string | null;
  reading: Synchronism | null;
}) {
  const { current, may } = useSite();
  const { run, refusal } = useAction();
  const now = current ? reading : null;
  // The needle takes the short way round, not back across the dial at ±180°.
  const turned = useRef(0);
  if (now?.angle_deg != null)
    turned.current += ((((now.angle_deg - turned.current) % 360) + 540) % 360) - 180;
  const verdict = !now
    ? "Not synchronising"
    : now.close_requested
      ? "Closing when in step"
      : now.matched
        ? "Matched"
        : "Matching";
  const button = (name: string, label: string, style = "") => (
    <button class={style} onClick={() => run(() => command(unit, name))}>
      {label}
    </button>
  );
  return (
    <div class="stack">
      <div class="synchroscope">
        <svg viewBox="-64 -64 128 128" role="img" aria-label={`Synchroscope: ${verdict}`}>
          <circle r={61} />
          {TICKS.map((angle) => (
            <path
              class="tick"
              d={angle % 90 ? "M0-57v4" : "M0-57v8"}
              transform={`rotate(${angle})`}
            />
          ))}
          <path class="hand" d="M-5-62h10L0-51z" />
          <text x={-27} y={-18}>
            SLOW
          </text>
          <text x={27} y={-18}>
            FAST
          </text>
          {now?.angle_deg != null && (
            <path
              class="hand needle"
              d="M-3 12 0-48 3 12z"
              style={{ transform: `rotate(${turned.current}deg)` }}
            />
          )}
          <circle class="hand" r={4.5} />
        </svg>
        <Facts
          rows={[
            ["State", verdict],
            ["Angle", amount(now?.angle_deg, "°")],
            ["Slip", amount(now?.slip_hz, "Hz")],
            ["Voltage difference", amount(now?.voltage_pct, "%")],
          ]}
        />
      </div>
      {now?.manual && may("operator") && (
        <div class="row">
          {button("slower", "Slower")}
          {button("faster", "Faster")}
          {button("close-breaker", "Close when in step", "primary")}
        </div>
      )}
      {refusal}
    </div>
  );
}
