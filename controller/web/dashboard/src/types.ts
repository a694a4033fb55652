/** The API's answers; /docs describes each field. */

export type Role = "viewer" | "operator" | "engineer";
export type Range = [number, number];
export type Priority = "high" | "medium" | "low";

export interface Reading {
  value: number | boolean | null;
  quality: "good" | "stale" | "bad";
}
export interface Setting {
  label: string;
  value: number | string;
  symbol: string;
  low: number;
  high: number;
  choices: string[];
}
export interface Margin {
  code: string;
  label: string;
  ansi: string;
  value: number | null;
  limit: number | null;
  symbol: string;
  margin: number | null;
  used: number | null;
  blocked: boolean;
  picked_up: boolean;
}
export interface Synchronism {
  angle_deg: number | null;
  slip_hz: number | null;
  voltage_pct: number | null;
  matched: boolean;
  manual?: boolean;
  close_requested?: boolean;
}
export interface UnitStatus {
  state: "stopped" | "starting" | "synchronising" | "running" | "stopping" | "tripped";
  step: string;
  trips: string[];
  blocked_by: string[];
  trip_details: { code: string; label: string; message: string; advice: string }[];
  steps: { key: string; words: string; status: "done" | "active" | "waiting" }[];
  step_s: number | null;
  step_limit_s: number | null;
  protections: Margin[];
  synchroscope: Synchronism | null;
  settings: Record<string, Setting>;
  drive?: { output: string; value: number; remaining_s: number } | null;
  drivable?: string[];
  locked: boolean;
  locked_by: string | null;
  local: boolean;
  locked_out: boolean;
  restart_in_s: number | null;
}
export interface Alarm {
  code: string;
  unit: string | null;
  message: string;
  advice: string;
  priority: Priority;
  active: boolean;
  acknowledged: boolean;
  shelved_s: number | null;
  age_s: number;
  first_cause: boolean;
  consequence: boolean;
}
export interface Status {
  time: string;
  scanning: boolean;
  observing: boolean;
  expected_power_kw: number | null;
  signals: Record<string, Reading>;
  units: Record<string, UnitStatus>;
  alarms: Alarm[];
  cleared_alarms: Alarm[];
  settings: Record<string, Setting>;
  tie: { synchroscope: Synchronism | null } | null;
  scan: {
    period_ms: number;
    count: number;
    overruns: number;
    dropped_samples: number;
    real_time: boolean;
  } & Record<`${"jitter" | "duration"}_${"median" | "p99" | "max"}_ms`, number>;
  devices: Record<
    string,
    {
      error: string | null;
      round_trip_ms: number | null;
      failures: number;
      points?: Record<string, string>;
    }
  >;
}
export interface Signal {
  label: string;
  symbol: string | null;
  scale: Range | null;
  normal: Range | null;
}
export interface UnitLayout {
  turbine: string;
  generator: string;
  rated_power_kw: number;
  rated_flow_m3s: number;
  rated_speed_rpm: number;
  ballast_kw: number | null;
  ballast_steps_kw: number[];
  synchronises: boolean;
}
export interface Plant {
  name: string;
  connection: "island" | "grid" | "grid-or-island";
  timezone: string;
  frequency_hz: number;
  spill_level_m: number;
  setpoint_level_m: number;
  minimum_level_m: number;
  gross_head_m: number;
  has_canal: boolean;
  has_surge_tank: boolean;
  consumer_groups: string[];
  useful_loads: string[];
  units: Record<string, UnitLayout>;
  signals: Record<string, Signal>;
  user: { name: string; role: Role; has_password: boolean };
  demo: boolean;
  version: string;
}
export interface PlantEvent {
  id: number;
  time: string;
  kind: string;
  unit: string | null;
  code: string;
  message: string;
  user: string | null;
}
export type Column = (number | null)[];
export interface Trend {
  time: number[];
  mean: Column;
  min: Column;
  max: Column;
}
