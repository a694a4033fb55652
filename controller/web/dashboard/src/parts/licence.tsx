import { url } from "../api";
import { amount, digits } from "../format";
import { useSite } from "../live";
import { Card, Facts } from "./layout";

const share = (leftM3: number, allM3: number) =>
  allM3 < 1e6
    ? `${digits(leftM3, 0)} of ${amount(allM3, "m³")}`
    : `${digits(leftM3 / 1e6, 2)} of ${digits(allM3 / 1e6, 2, 0)} million m³`;

/** What an enforced licence leaves at this moment. */
export function LicenceNow() {
  const { licence } = useSite().status;
  if (!licence) return null;
  const rows: [string, string][] = [
    ["Taken", amount(licence.taken_m3s, "m³/s")],
    ["Allowed", licence.held_by ? amount(licence.ceiling_m3s, "m³/s") : "no limit"],
    ...licence.volumes.map(({ period, left_m3, limit_m3 }): [string, string] => [
      `Left for the ${period}`,
      share(Math.max(0, left_m3), limit_m3),
    ]),
  ];
  return (
    <Card title="Licence, now">
      <Facts rows={rows} />
      <p class="caption">
        {licence.held_by && `What sets the allowed flow: ${licence.held_by}. `}
        <a href={url("reports/licence/html")} target="_blank">
          This year's abstraction return
        </a>
      </p>
    </Card>
  );
}
