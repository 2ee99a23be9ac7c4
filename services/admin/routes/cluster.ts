import type { ProcessReport } from '@partyline/model';
import { packageVersion, type Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { Cluster } from '../cluster.ts';
import { type Api, isoTime, listOf, mapPage, pageOf, pageQuery, time, withIsoTime } from './common.ts';

const tags = ['cluster'];
const perSecond = z.number().describe('Per second');

const server = z.object({
  name: z.string(),
  version: z.string(),
  domain: z.string(),
  publicHost: z.string().nullable(),
  guests: z.boolean(),
  registration: z.enum(['open', 'closed']),
});
const process = z.object({
  id: z.string(),
  hostname: z.string(),
  pid: z.number(),
  version: z.string(),
  services: z.array(z.string()),
  ready: z.boolean(),
  checks: z.record(z.string(), z.boolean()),
  sessions: z.number(),
  memoryBytes: z.number(),
  startedAt: time,
});
const endpoint = z.object({
  name: z.string(),
  protocol: z.string().describe('The edge that it belongs to'),
  host: z.string(),
  port: z.number(),
  udp: z.boolean().default(false),
  tls: z.boolean().default(false).describe('Whether it speaks TLS from the first byte'),
  encoding: z.string().nullable().default(null),
  hint: z.string().nullable().default(null),
});
const traffic = z.object({
  sessions: z.number(),
  connections: z.number(),
  framesIn: perSecond,
  framesOut: perSecond,
  bytesIn: perSecond,
  bytesOut: perSecond,
  refusals: perSecond,
});
const sample = z.object({ at: time, protocols: z.record(z.string(), traffic) });

export type ServerView = z.infer<typeof server>;
export type ProcessView = z.infer<typeof process>;
export type EndpointView = z.infer<typeof endpoint>;
export type SampleView = z.infer<typeof sample>;

function processView({ readings, startedAt, ...report }: ProcessReport): ProcessView {
  const sessions = readings.reduce((sum, { metric, value }) => sum + (metric === 'sessions' ? value : 0), 0);
  return { ...report, ready: Object.values(report.checks).every(Boolean), sessions, startedAt: isoTime(startedAt) };
}

export function clusterRoutes(api: Api, runtime: Runtime): void {
  const cluster = new Cluster(runtime);

  api.route({
    method: 'GET',
    url: '/server',
    schema: {
      tags,
      operationId: 'server.get',
      summary: 'Read its name, version and rules of entry',
      response: { 200: server },
    },
    handler() {
      const { serverName: name, domain, publicHost = null, guests } = runtime.settings;
      const registration = runtime.registrationOpen ? 'open' : 'closed';
      return { name, version: packageVersion(), domain, publicHost, guests, registration } as const;
    },
  });

  api.route({
    method: 'GET',
    url: '/processes',
    schema: {
      tags,
      operationId: 'processes.list',
      summary: 'List the processes that have reported in the last 10 seconds',
      querystring: pageQuery,
      response: { 200: listOf(process) },
    },
    handler: ({ query }) => mapPage(pageOf(cluster.reports, query), processView),
  });

  api.route({
    method: 'GET',
    url: '/endpoints',
    schema: {
      tags,
      operationId: 'endpoints.list',
      summary: 'List the ports that clients connect to',
      querystring: pageQuery,
      response: { 200: listOf(endpoint) },
    },
    handler({ query }) {
      const all = cluster.reports.flatMap(({ endpoints }) => endpoints.filter(({ protocol }) => protocol));
      const distinct = new Map(all.map((found) => [[found.name, found.host, found.port, found.udp].join(), found]));
      return mapPage(pageOf([...distinct.values()], query), (found) => endpoint.parse(found));
    },
  });

  api.route({
    method: 'GET',
    url: '/traffic',
    schema: {
      tags,
      operationId: 'traffic.list',
      summary: "Read each protocol's traffic of the last 10 minutes, newest first",
      querystring: pageQuery,
      response: { 200: listOf(sample) },
    },
    handler: ({ query }) => mapPage(pageOf(cluster.samples.toReversed(), query), withIsoTime),
  });
}
