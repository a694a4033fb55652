/** What surrounds every page: the way around, and what must never be missed. */

import type { ComponentChildren, FunctionComponent } from "preact";
import { useEffect, useErrorBoundary, useRef } from "preact/hooks";
import { sounding, worst } from "./alarms";
import { amount, clock } from "./format";
import { useSite } from "./live";
import { Alarms } from "./pages/alarms";
import { Equipment } from "./pages/equipment";
import { Overview } from "./pages/overview";
import { Plan } from "./pages/plan";
import { Reports } from "./pages/reports";
import { Simulator } from "./pages/simulator";
import { System } from "./pages/system";
import { Trends } from "./pages/trends";
import { Trips } from "./pages/trips";
import { Unit } from "./pages/unit";
import { Upkeep } from "./pages/upkeep";
import { Icon, type IconName } from "./parts/icon";
import { Notice } from "./parts/layout";
import { SlowCommands } from "./parts/sending";
import { ThemeSwitch } from "./parts/theme";
import { type Route, useRoute } from "./route";
import { running, totalPowerKw } from "./summary";

interface Page {
  label: string;
  view: FunctionComponent<{ route: Route }>;
  onPhoneBar?: boolean;
  /** The side bar has three: the present, the past, and looking after the plant. */
  opensGroup?: boolean;
}

const PAGES = {
  overview: { label: "Overview", view: Overview, onPhoneBar: true },
  unit: { label: "Units", view: Unit, onPhoneBar: true },
  equipment: { label: "Equipment", view: Equipment },
  plan: { label: "Plan", view: Plan },
  alarms: { label: "Alarms", view: Alarms, onPhoneBar: true },
  trends: { label: "Trends", view: Trends, onPhoneBar: true, opensGroup: true },
  trips: { label: "Trips", view: Trips },
  reports: { label: "Reports", view: Reports },
  upkeep: { label: "Upkeep", view: Upkeep, opensGroup: true },
  system: { label: "System", view: System },
  simulator: { label: "Simulator", view: Simulator },
  more: { label: "More", view: More, onPhoneBar: true },
} satisfies Partial<Record<IconName, Page>>;
type Name = keyof typeof PAGES;

function usePages() {
  const { demo, own_signals, setpoints } = useSite().plant;
  const shown: Partial<Record<Name, boolean>> = {
    simulator: demo,
    plan: "price_per_mwh" in setpoints,
    equipment: own_signals.length > 0,
  };
  return (Object.entries(PAGES) as [Name, Page][]).filter(([name]) => shown[name] ?? true);
}

function More() {
  return (
    <ul class="card menu">
      {usePages().map(
        ([name, page]) =>
          page.onPhoneBar || (
            <li>
              <a href={`#/${name}`}>
                <Icon name={name} /> {page.label} <Icon name="next" />
              </a>
            </li>
          ),
      )}
    </ul>
  );
}

function Navigation({ active }: { active: Name }) {
  const site = useSite();
  const { plant } = site;
  const alarms = sounding(site);
  const inMore = !(PAGES[active] as Page).onPhoneBar;
  return (
    <nav aria-label="Pages">
      <span class="brand">
        <img src="/static/icon.svg" alt="" /> headrace
      </span>
      {usePages().map(([name, page]) => (
        <a
          href={`#/${name}`}
          class={name === "more" ? "phone-only" : page.onPhoneBar ? "" : "desk-only"}
          data-opens-group={page.opensGroup}
          aria-current={name === active || (name === "more" && inMore) ? "page" : undefined}
        >
          <Icon name={name} />
          {page.label}
          {name === "alarms" && alarms.length > 0 && (
            <b class={`count ${worst(alarms)}`}>{alarms.length}</b>
          )}
        </a>
      ))}
      <a href="#/system/account" class="desk-only who">
        <Icon name="user" />
        <span>
          {plant.user.name}
          <small>{plant.user.role}</small>
        </span>
      </a>
    </nav>
  );
}

function Banners({ lost }: { lost: boolean }) {
  const { status, current } = useSite();
  return (
    <div class="banners">
      {!current && (
        <Notice tone="doubt" role="alert">
          <b>{lost ? "No connection to the plant." : "The controller's scan is not answering."}</b>{" "}
          Everything here is as it was at {clock(status.time)}. Trying again…
        </Notice>
      )}
      <SlowCommands />
      {status.observing && (
        <Notice tone="low">
          <b>Observing only.</b> The controller writes to no device: it cannot start, stop or
          protect the plant.
        </Notice>
      )}
    </div>
  );
}

function Guarded({ children }: { children: ComponentChildren }) {
  const [error] = useErrorBoundary((error) => console.error(error));
  return error ? (
    <Notice tone="high" role="alert">
      This page failed: {String(error)}
    </Notice>
  ) : (
    <>{children}</>
  );
}

export function Frame({ lost }: { lost: boolean }) {
  const site = useSite();
  const { plant, status, current } = site;
  const route = useRoute();
  const name = usePages().find(([name]) => name === route.page)?.[0] ?? "overview";
  const { label, view: View }: Page = PAGES[name];
  const main = useRef<HTMLElement>(null);
  const { headline, tone } = running(site);
  const powerKw = totalPowerKw(site);
  useEffect(() => {
    document.title = `${headline} · ${plant.name} · ${label}`;
  }, [headline, label, plant.name]);
  useEffect(() => {
    scrollTo(0, 0);
    if (location.hash) main.current?.focus({ preventScroll: true });
  }, [name]);
  return (
    <div class={current ? "frame" : "frame old"}>
      <Navigation active={name} />
      <main ref={main} tabIndex={-1}>
        <Banners lost={lost} />
        <header>
          <h1>{name === "overview" ? plant.name : label}</h1>
          <span class={name === "overview" ? "row tags" : "row desk-only"}>
            {plant.demo && <span class="tag">Simulated</span>}
            {!status.scan.real_time && (
              <a class="tag" href="#/system">
                No real-time priority
              </a>
            )}
          </span>
          <span class="now">
            {name !== "overview" && (
              <a href="#/" class={`tag ${tone}`}>
                {tone !== "calm" && <Icon name={tone} />}
                {headline}
                {powerKw !== undefined && ` · ${amount(powerKw, "kW")}`}
              </a>
            )}
            <time class="desk-only" title={plant.timezone}>
              {clock(status.time)}
            </time>
            <ThemeSwitch />
          </span>
        </header>
        <Guarded key={name}>
          <View route={route} />
        </Guarded>
      </main>
    </div>
  );
}
