// What the daemon sends; docs/api.md describes it.
type Measure = number | null;

interface QueuedRun { run: number; cell: string; profile: string; reason: string; waits_for_resume: boolean }

interface Channel {
  name: string; state: string; run: number | null; last_run: number | null;
  reason: string; remedy: string; cell: string; profile: string; pack: string;
  phase: string; step: string;
  voltage_v: Measure; current_a: Measure; temperature_c: Measure; chamber_c: Measure;
  set_point_c: Measure; charge_mah: Measure; time_left_s: Measure; progress: Measure;
  remaining_mah: Measure;
  outputs_off: boolean; alarm: boolean; needs_person: boolean; battery_warning: boolean;
  chamber: string; cell_hot: boolean; hot_neighbour: boolean; monitor_asleep: boolean;
  queue: QueuedRun[];
}

interface Status {
  channels: Channel[]; unix_time_s: number; simulated: boolean; time_scale: number;
  store_trouble: string; store_damage: string;
}

interface StationEvent {
  kind: string; run: number | null; unix_time_s: Measure; time_s: Measure;
  message: string; remedy: string;
}

interface RunRecord {
  run: number; state: string; reason: string; channel: string; cell: string; kind: string;
  profile: string; simulated: boolean; started_unix_s: Measure; ended_unix_s: Measure;
  operator: string; headline: string;
}

interface HistoryEntry {
  kind: string; text: string; previous: string; by: string; unix_time_s: number;
}
interface Doubt { point: string; temperature_c: Measure; reason: string }

interface Tables { temperatures_c: number[]; break_point_mah: Measure; [row: string]: any }

interface Verification {
  passed: boolean; worst_error_percent: Measure; limit_percent: Measure; temperature_c: Measure;
}
interface Cycle {
  cycle: number; phase: string; temperature_c: Measure; charged_mah: Measure;
  discharged_mah: Measure; doubtful: boolean;
}
interface OcvCurve { temperature_c: Measure; capacity_mah: Measure; open_circuit_v: Measure[] }

interface Result extends RunRecord {
  tables: Tables | null; eeprom: string | null; layout: string; warnings: string[];
  eeprom_refusal: { cause: string; remedy: string } | null;
  charged_mah: Measure; discharged_mah: Measure;
  verification: Verification | null; cycles: Cycle[]; ocv: OcvCurve[];
  history: HistoryEntry[]; continues: number | null; continued_by: number | null;
  doubts: Doubt[]; doubtful: Record<string, boolean[]> | null;
  bench: { lines: string[]; advice: string[] } | null;
  verdict: { result: string; text: string } | null;
  pulse: { open_circuit_v: Measure; loaded_v: Measure } | null;
}

interface Eeprom { eeprom: string; programmed: boolean; layout: string; tables: Tables | null }
interface PackReply extends Eeprom {
  pack: string; channel: string; before: Eeprom; warnings?: string[]; objections?: string[];
  synchronized: boolean | null;
}
interface PackWrite {
  pack: string; runs: number[]; unix_time_s: number; operator: string; channel: string;
  state: string;
}

interface Instrument {
  name: string; model: string; link: string; identity: string; channels: string[];
  health: string; problem: string; remedy: string;
}

interface PlanPart { phase: string; times: number; duration_s: Measure; steps: string[] }

interface Check {
  summary: string; duration_s: Measure; plan: PlanPart[]; limits: Record<string, number>;
  warnings: string[]; voltage_warnings: string[]; id_warnings: string[];
}
interface ProfileError { line?: Measure; key?: string; cause: string; remedy: string }
interface Review extends Check { valid: boolean; errors: ProfileError[] }
interface ProfileEntry {
  name: string; shipped: boolean; summary?: string; chemistry?: string; capacity_mah?: number;
  error?: string;
}
interface Question {
  key: string; label: string; example: string; required: boolean; choices: string[] | null;
  kinds: string[];
}

interface Step {
  start_s: number; end_s: number; action: string; phase: string; cycle: number;
  set_point_c: Measure; description: string;
}
interface Mark { time_s: number; mark: string; voltage_v: Measure }
interface PlotData { columns: string[]; rows: Measure[][]; steps: Step[] | null; marks: Mark[] | null }

/** What fills the main part of the window. */
interface Page {
  element: HTMLElement;
  title: string;
  onStatus?(status: Status): void;
  onEvent?(event: StationEvent): void;
  close?(): void;
}

declare const Dygraph: any;
