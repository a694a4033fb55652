/** What each limit on power cost in a report's period. */

import { amount, duration } from "../format";
import { limitLabel } from "../limits";
import { useSite } from "../live";
import type { Report } from "../types";
import { Card, Facts } from "./layout";

export function LimitCosts({ limits, currency }: Pick<Report, "limits" | "currency">) {
  const site = useSite();
  if (!limits.length) return null;
  return (
    <Card title="What limits cost">
      <Facts
        rows={limits.map(({ name, held_h, lost_kwh, lost_revenue }) => [
          `${limitLabel(site, name)}, ${duration(3600 * held_h)}`,
          lost_kwh === null
            ? "not measured"
            : amount(lost_kwh, "kWh") +
              (lost_revenue == null ? "" : `, ${amount(lost_revenue, currency ?? "")}`),
        ])}
      />
      <p class="caption">This energy is a part of the spill.</p>
    </Card>
  );
}
