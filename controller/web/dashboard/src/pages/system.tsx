import { useState } from "preact/hooks";
import { call, url, useGet } from "../api";
import { amount, bytes, count, digits, duration, title, when } from "../format";
import { useSite } from "../live";
import { useAction } from "../parts/action";
import { Icon } from "../parts/icon";
import { Await, Card, Facts, Notice } from "../parts/layout";
import { Links } from "../parts/links";
import { Meter } from "../parts/value";
import type { Keeping } from "../types";
import { Access, Account } from "./access";

type Troubled = { error: string | null };

function Trouble({ error }: Troubled) {
  const { say } = useSite();
  return error ? <Notice tone="medium">{say(error)}</Notice> : null;
}

function Devices() {
  const { plant, status, say } = useSite();
  const tone = (error: string | null, points: object) =>
    error || Object.keys(points).length ? "medium" : "calm";
  return (
    <Card class="follows" title="Devices">
      <ul class="list">
        {Object.entries(status.devices).map(
          ([name, { error, round_trip_ms, failures, points }]) => (
            <li class={tone(error, points)}>
              <Icon name={tone(error, points)} />
              <span class="grow">
                <b>{name}</b> {error && say(error)}
                {Object.entries(points).map(([signal, flaw]) => (
                  <span class="caption">
                    {title(signal, plant.signals[signal])}: {say(flaw)}
                  </span>
                ))}
              </span>
              <span class="quiet live">
                {error ? "Not answering" : amount(round_trip_ms, "ms")}
                {failures > 0 && ` · ${count(failures, "failure")}`}
              </span>
            </li>
          ),
        )}
      </ul>
    </Card>
  );
}

function Scan() {
  const { scan } = useSite().status;
  const spread = (name: "jitter" | "duration") => (
    <span class="live">
      {amount(scan[`${name}_median_ms`], "ms")} · 99 % within {amount(scan[`${name}_p99_ms`], "ms")}
    </span>
  );
  return (
    <Card class="follows" title="Scan">
      {!scan.real_time && (
        <Notice tone="low">
          <b>No real-time priority.</b> Other programs can delay the scan. For a real plant, run the
          controller from its systemd unit.
        </Notice>
      )}
      <Facts
        rows={[
          ["Period", `${scan.period_ms} ms`],
          ["Starts late by", spread("jitter")],
          ["Takes", spread("duration")],
          [
            "Missed",
            <span class="live">
              {digits(scan.overruns, 0)} of {digits(scan.count + scan.overruns, 0)}
            </span>,
          ],
        ]}
      />
    </Card>
  );
}

function Notices({ notices }: Pick<Keeping, "notices">) {
  const { may } = useSite();
  const { run, busy, refusal } = useAction();
  const [sent, setSent] = useState(false);
  const test = async () => setSent(await run(() => call(url("notices/test"), undefined, "POST")));
  return (
    <Card
      title="Notices"
      aside={
        notices &&
        may("operator") && (
          <button class="small" disabled={busy} onClick={test}>
            Send a test
          </button>
        )
      }
    >
      {notices ? (
        <>
          <Trouble {...notices} />
          <Facts
            rows={[
              ["Targets", notices.targets],
              ["Waiting", notices.waiting],
            ]}
          />
        </>
      ) : (
        <p class="quiet">Nobody is told of a trip. Add a [notices] table to the plant file.</p>
      )}
      {refusal ||
        (sent && !busy && (
          <Notice tone="calm" role="status">
            The test was sent.
          </Notice>
        ))}
    </Card>
  );
}

function Records({ storage, uplink, notices }: Keeping) {
  const { scan } = useSite().status;
  return (
    <>
      <Card title="Storage">
        <Trouble {...storage} />
        <Facts
          rows={[
            ["History", `${bytes(storage.size_bytes)} of ${bytes(storage.limit_bytes)}`],
            ["Free on the disk", bytes(storage.free_bytes)],
            [
              "Lost",
              `${count(storage.dropped_samples + scan.dropped_samples, "sample")}, ${count(storage.dropped_events, "event")}`,
            ],
          ]}
        />
      </Card>
      <Card title="Uplink">
        {uplink ? (
          <>
            <Trouble {...uplink} />
            <Facts
              rows={[
                [
                  "Backlog",
                  `${duration(uplink.backlog_s)}, ${count(uplink.backlog_events, "event")}`,
                ],
                [
                  "Last sent",
                  uplink.last_sent
                    ? when(uplink.last_sent)
                    : "Nothing since the controller started",
                ],
                ["Rejected", count(uplink.rejected_points, "point")],
                ["Deleted before it was sent", duration(uplink.expired_s)],
              ]}
            />
          </>
        ) : (
          <p class="quiet">Nothing is being sent to InfluxDB.</p>
        )}
      </Card>
      <Notices notices={notices} />
    </>
  );
}

export function System() {
  const { plant, may } = useSite();
  const keeping = useGet<Keeping>(url("system"), 5);
  return (
    <>
      <Account />
      <div class="columns">
        <div class="stack">
          <Devices />
          <Links />
          <Scan />
        </div>
        <div class="stack">
          <Await from={keeping}>{(found) => <Records {...found} />}</Await>
        </div>
      </div>
      <Card title="Signals of the whole plant">
        <div class="meters">
          {Object.keys(plant.signals).map((name) => name.includes(".") || <Meter name={name} />)}
        </div>
      </Card>
      {may("engineer") && <Access />}
      <p class="caption">
        headrace {plant.version} · <a href="/docs">API</a> · <a href="/metrics">Metrics</a> · Times
        are in {plant.timezone}
      </p>
    </>
  );
}
