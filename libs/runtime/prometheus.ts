import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { METRICS, type Metrics } from './metrics.ts';

// Node's own metrics belong to the process, which can hold several runtimes.
const nodeRegistry = new Registry();
collectDefaultMetrics({ register: nodeRegistry });

/** Returns the metrics in the text format that Prometheus scrapes. */
export async function exposition(metrics: Metrics): Promise<string> {
  const readings = metrics.read();
  const registry = new Registry();
  for (const [metric, help] of Object.entries(METRICS)) {
    const series = readings.filter((reading) => reading.metric === metric);
    if (!series[0]) continue;
    const options = {
      name: `partyline_${metric}`,
      help,
      labelNames: Object.keys(series[0].labels),
      registers: [registry],
    };
    const family = metric.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const { labels, value } of series) family.inc(labels, value);
  }
  return Registry.merge([registry, nodeRegistry]).metrics();
}
