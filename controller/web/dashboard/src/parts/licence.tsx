import { url } from "../api";
import { amount } from "../format";
import { useSite } from "../live";
import { Card, Facts } from "./layout";

/** What an enforced licence leaves at this moment. */
export function LicenceNow() {
  const { licence } = useSite().status;
  if (!licence) return null;
  const rows: [string, string][] = [
    ["Taken", amount(licence.taken_m3s, "m³/s")],
    ["Allowed", licence.held_by ? amount(licence.ceiling_m3s, "m³/s") : "no limit"],
    ...licence.volumes.map(({ period, left_m3, limit_m3 }): [string, string] => [
      `Left for the ${period}`,
      `${amount(Math.max(0, left_m3), "m³")} of ${amount(limit_m3, "m³")}`,
    ]),
  ];
  return (
    <Card title="Licence, now">
      <Facts rows={rows} />
      <p class="caption">
        {licence.held_by && `The flow is limited by ${licence.held_by}. `}
        <a href={url("reports/licence/html")} target="_blank">
          This year's abstraction return
        </a>
      </p>
    </Card>
  );
}
