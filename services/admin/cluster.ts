import { type ProcessReport, processes, REPORT_EVERY_MS, type Reading } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';

const SILENT_AFTER_MS = 5 * REPORT_EVERY_MS;
const KEPT_SAMPLES = 300;

/** The metric behind each figure of traffic. Sessions and connections are counts, and the rest are rates per second. */
const MEASURES = {
  sessions: { metric: 'sessions' },
  connections: { metric: 'connections' },
  framesIn: { metric: 'frames_total', direction: 'in' },
  framesOut: { metric: 'frames_total', direction: 'out' },
  bytesIn: { metric: 'bytes_total', direction: 'in' },
  bytesOut: { metric: 'bytes_total', direction: 'out' },
  refusals: { metric: 'refusals_total' },
} satisfies Record<string, Measure>;

interface Measure {
  metric: string;
  direction?: string;
}

export type Traffic = Record<keyof typeof MEASURES, number>;

export interface Sample {
  at: number;
  protocols: Record<string, Traffic>;
}

interface TrackedProcess {
  report: ProcessReport;
  previous: ProcessReport | undefined;
  heardAt: number;
}

function total(readings: Reading[], protocol: string, { metric, direction }: Measure): number {
  return readings
    .filter(
      ({ labels, ...reading }) =>
        reading.metric === metric && labels.protocol === protocol && labels.direction === direction,
    )
    .reduce((sum, { value }) => sum + value, 0);
}

/** Returns a gauge's current value, or a counter's rise per second between the process's last two reports. */
function measure({ report, previous }: TrackedProcess, protocol: string, what: Measure): number {
  const now = total(report.readings, protocol, what);
  if (!what.metric.endsWith('_total')) return now;
  if (!previous) return 0;
  return (1000 * (now - total(previous.readings, protocol, what))) / (report.uptimeMs - previous.uptimeMs);
}

/** Tracks the processes on this bus and their recent traffic, from the reports that they publish. Nothing is stored. */
export class Cluster {
  /** The recent samples of traffic, oldest first. */
  readonly samples: Sample[] = [];
  readonly #tracked = new Map<string, TrackedProcess>();

  constructor(runtime: Runtime) {
    const { bus } = runtime;
    runtime.onStop(bus.subscribe(processes.reports, (report) => this.#receive(report)));
    runtime.onStop(bus.subscribe(processes.stopped, ({ id }) => this.#tracked.delete(id)));
    runtime.every(REPORT_EVERY_MS, 'sampling traffic', async () => this.#sample());
  }

  get reports(): ProcessReport[] {
    return [...this.#tracked.values()].map(({ report }) => report).sort((a, b) => a.startedAt - b.startedAt);
  }

  #receive(report: ProcessReport): void {
    const previous = this.#tracked.get(report.id)?.report;
    if (previous && previous.uptimeMs >= report.uptimeMs) return;
    this.#tracked.set(report.id, { report, previous, heardAt: performance.now() });
  }

  #sample(): void {
    for (const [id, { heardAt }] of this.#tracked)
      if (performance.now() - heardAt > SILENT_AFTER_MS) this.#tracked.delete(id);
    const tracked = [...this.#tracked.values()];
    const protocols = new Set(
      tracked.flatMap(({ report }) => report.endpoints.flatMap(({ protocol }) => protocol ?? [])),
    );
    const trafficOf = (protocol: string): Traffic => {
      const sums = Object.entries(MEASURES).map(([name, what]) => {
        const sum = tracked.reduce((others, process) => others + measure(process, protocol, what), 0);
        return [name, Math.round(10 * sum) / 10];
      });
      return Object.fromEntries(sums);
    };
    this.samples.push({
      at: Date.now(),
      protocols: Object.fromEntries([...protocols].map((name) => [name, trafficOf(name)])),
    });
    if (this.samples.length > KEPT_SAMPLES) this.samples.shift();
  }
}
