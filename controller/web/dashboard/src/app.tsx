import { render } from "preact";
import { useState } from "preact/hooks";
import { type Plant, type Status, type UnitStatus, call, show, usePoll } from "./api";
import { Picture } from "./picture";
import { Trend } from "./trend";
import "./app.css";

const COMMANDS = { start: "Start", stop: "Stop", reset: "Reset", "emergency-stop": "Emergency stop" };

function Unit({ name, unit }: { name: string; unit: UnitStatus }) {
  const [refusal, setRefusal] = useState("");
  const send = (command: string) =>
    call(`/api/v1/units/${name}/commands`, { command }).then(() => setRefusal(""), (e) => setRefusal(e.message));
  return (
    <section>
      <h2>{name}: <span data-testid={`${name}-state`} class={unit.state}>{unit.state}</span></h2>
      <p>{unit.step}. {unit.blocked_by.join(" ")}</p>
      {Object.entries(COMMANDS).map(([command, label]) => <button onClick={() => send(command)}>{label}</button>)}
      {refusal && <p role="alert">{refusal}</p>}
    </section>
  );
}

function Demo({ plant }: { plant: Plant }) {
  const flow = Object.values(plant.units).reduce((sum, unit) => sum + unit.rated_flow_m3s, 0);
  const buttons = {
    "Low river": { inflow_m3s: 0.8 * flow },
    "High river": { inflow_m3s: 2 * flow },
    "Lose the grid": { grid_on: 0 },
    "Restore the grid": { grid_on: 1 },
    "Short circuit": { short_circuit: 1 },
    "Clear the fault": { short_circuit: 0 },
  };
  return (
    <section>
      <h2>Simulator</h2>
      {Object.entries(buttons).map(([label, set]) => <button onClick={() => call("/api/v1/demo", set)}>{label}</button>)}
    </section>
  );
}

function Dashboard({ plant }: { plant: Plant }) {
  const [status, lost] = usePoll<Status>(() => "/api/v1/status", 500);
  const [log] = usePoll<{ events: { id: number; time: string; message: string }[] }>(() => "/api/v1/events?limit=12", 1000);
  return (
    <main class={lost ? "lost" : ""}>
      <h1>{plant.name}</h1>
      {lost && <p role="alert">No connection to the plant. These values are old.</p>}
      {status?.alarms.map((alarm) => <p role="alert">{alarm.message}</p>)}
      {status && <section class="wide"><Picture plant={plant} status={status} /></section>}
      {Object.entries(status?.units ?? {}).map(([name, unit]) => <Unit key={name} name={name} unit={unit} />)}
      {plant.demo && <Demo plant={plant} />}
      <Trend plant={plant} />
      <section>
        <h2>Events</h2>
        {log?.events.map((event) => <div key={event.id}>{new Date(event.time).toLocaleTimeString()} {event.message}</div>)}
      </section>
      <section class="wide values">
        {Object.entries(plant.signals).map(([name, { symbol }]) => <div>{name} <b>{show(status?.signals[name], symbol)}</b></div>)}
      </section>
    </main>
  );
}

function SignIn() {
  const [refusal, setRefusal] = useState("");
  const submit = (event: Event) => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement));
    call("/login", fields).then(() => location.assign("/"), (error) => setRefusal(error.message));
  };
  return (
    <main>
      <form onSubmit={submit}>
        <h1>Sign in</h1>
        <label>Name <input name="name" autocomplete="username" /></label>
        <label>Password <input name="password" type="password" autocomplete="current-password" /></label>
        <button>Sign in</button>
        {refusal && <p role="alert">{refusal}</p>}
      </form>
    </main>
  );
}

call<Plant>("/api/v1/plant").then(
  (plant) => render(<Dashboard plant={plant} />, document.body),
  () => render(<SignIn />, document.body),
);
