import type { Reading } from '@partyline/model';

/** The help text of every metric, by name. Names that end in `_total` are counters, and the rest are gauges. */
export const METRICS = {
  connections: 'Open TCP connections',
  connections_total: 'TCP connections accepted',
  sessions: 'Sessions that are signed in',
  frames_total: 'Frames and datagrams',
  bytes_total: 'Bytes of frames and datagrams',
  refusals_total: 'Frames refused, and connections closed for a reason',
  errors_total: 'Failures of the server itself, each of which is logged as an error',
  bus_messages_total: 'Requests and events on the bus',
  commands_total: 'Ordered commands, such as messages and joins, that the core has answered',
  command_batches_total: 'Batches in which they came, one transaction each',
  command_batch_seconds_total: 'Time that storing those batches took',
  database_statements_total: 'Statements sent to PostgreSQL, begin and commit included',
  certificate_expiry_timestamp_seconds: 'When the TLS certificate in use expires, in seconds since 1970',
} as const;

type MetricName = keyof typeof METRICS;

/** The value of one metric with one set of labels. Callers keep the object and add to it, which spares a lookup. */
export interface Meter {
  value: number;
}

export class Metrics {
  readonly #readings = new Map<string, Reading>();
  readonly #collectors: (() => void)[] = [];

  meter(metric: MetricName, labels: Record<string, string> = {}): Meter {
    const key = [metric, ...Object.values(labels)].join();
    const reading = this.#readings.get(key) ?? { metric, labels, value: 0 };
    this.#readings.set(key, reading);
    return reading;
  }

  /** Registers a function that runs before each reading. It suits meters that are costly to keep up to date. */
  beforeReading(collect: () => void): void {
    this.#collectors.push(collect);
  }

  read(): Reading[] {
    for (const collect of this.#collectors) collect();
    return [...this.#readings.values()];
  }
}
