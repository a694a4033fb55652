/** Numbers set side by side: a row of totals, and a table with a line for each unit. */

import type { ComponentChildren } from "preact";
import { figure } from "../format";

/** Null is not known, and undefined does not apply. */
export type Stat = [label: string, value: number | null | undefined, symbol: string];

export const Figures = ({ stats, live }: { stats: Stat[]; live?: boolean }) => (
  <div class="figures">
    {stats.map(
      ([label, value, symbol]) =>
        value !== undefined && (
          <p>
            <span class="caption">{label}</span>
            <span class={live ? "value calm live" : "value calm"}>
              {value === null ? "–" : figure(value, symbol)} <small>{symbol}</small>
            </span>
          </p>
        ),
    )}
  </div>
);

export const ByUnit = (props: {
  heads: string[];
  rows: [unit: string, ...cells: ComponentChildren[]][];
  live?: boolean;
}) => (
  <table class="by-unit">
    <thead>
      <tr>
        {["Unit", ...props.heads].map((head) => (
          <th scope="col">{head}</th>
        ))}
      </tr>
    </thead>
    <tbody class={props.live ? "live" : undefined}>
      {props.rows.map(([unit, ...cells]) => (
        <tr>
          <th scope="row">{unit}</th>
          {cells.map((cell) => (
            <td>{cell}</td>
          ))}
        </tr>
      ))}
    </tbody>
  </table>
);
