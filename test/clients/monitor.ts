// Reads what an operator can see of a single process.

import type { Deployment } from '@partyline/testkit';

export interface Port {
  name: string;
  protocol: string;
  port: number;
  udp: boolean;
  tls: boolean;
}

export async function tcpPorts(deployment: Deployment): Promise<Port[]> {
  const { items } = (await deployment.admin('GET', '/endpoints')).body;
  return items.filter(({ udp }: Port) => !udp);
}

export async function namesOnline(deployment: Deployment): Promise<string[]> {
  return (await deployment.admin('GET', '/sessions?limit=1000')).body.items.map(({ name }: { name: string }) => name);
}

/** Returns the value of a series, which is named with its labels exactly as on the metrics page. */
export async function metric(deployment: Deployment, series: string): Promise<number> {
  const page = await (await fetch(`http://127.0.0.1:${deployment.port('admin')}/metrics`)).text();
  const line = page.split('\n').find((each) => each.startsWith(`${series} `));
  return Number(line?.slice(series.length) ?? 0);
}

export function refusals(deployment: Deployment, protocol: string, code: string): Promise<number> {
  return metric(deployment, `partyline_refusals_total{protocol="${protocol}",code="${code}"}`);
}
