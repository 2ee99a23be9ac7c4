import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadSettings, packagePath } from '@partyline/runtime';
import { scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { catalog, chooseServices } from '../../../cli/index.ts';
import { services } from '../../../cli/services.ts';
import { publishedPorts, readCompose } from './compose.ts';

const rendered = execFileSync('kubectl', ['kustomize', packagePath('deploy')], { encoding: 'utf8' });
const objects = parseAllDocuments(rendered).map((document) => document.toJS());
const ofKind = (kind) => objects.filter((object) => object.kind === kind);
const ours = ofKind('Deployment').filter(({ metadata }) => metadata.name.startsWith('partyline-'));
const selecting = (selector) =>
  [...ofKind('Deployment'), ...ofKind('StatefulSet')]
    .filter(({ spec }) =>
      Object.entries(selector).every(([key, value]) => spec.template.metadata.labels[key] === value),
    )
    .map(({ metadata }) => metadata.name);

/** Validates an object. The models ignore a misspelt key, so this also reports each key that they never read. */
async function problemsOf(object) {
  const unread = new Set();
  const watched = (value, path) => {
    if (typeof value !== 'object' || value === null) return value;
    const copy = Array.isArray(value) ? [] : {};
    for (const [key, inner] of Object.entries(value)) {
      const child = watched(inner, `${path}.${key}`);
      unread.add(`${path}.${key}`);
      const get = () => {
        unread.delete(`${path}.${key}`);
        return child;
      };
      Object.defineProperty(copy, key, { enumerable: true, get });
    }
    return copy;
  };
  const path = `kubernetes-models/${object.apiVersion}/${object.kind}`;
  const { [object.kind]: model } = await import(path);
  model.prototype.validate.call(watched(object, object.metadata.name));
  return [...unread];
}

test('every object fits the Kubernetes API', async () => {
  for (const object of objects) expect(await problemsOf(object)).toEqual([]);
  const [budget] = ofKind('PodDisruptionBudget');
  expect(await problemsOf({ ...budget, spec: { maxUnavailible: 1 } })).toEqual([
    `${budget.metadata.name}.spec.maxUnavailible`,
  ]);
  await expect(problemsOf({ ...budget, spec: { selector: 1 } })).rejects.toThrow();
});

test('the containers have valid settings, and together run every service but gonzo', () => {
  const config = join(scratchFolder(), 'partyline.yaml');
  writeFileSync(config, ofKind('ConfigMap')[0].data['partyline.yaml']);
  const running = ours.flatMap(({ spec: { template } }) => {
    const [{ args, env }] = template.spec.containers;
    const variables = {};
    // As in Kubernetes, only a variable that stands earlier can be used.
    const expand = (text) => text.replace(/\$\((\w+)\)/g, (_, name) => variables[name] ?? expect.unreachable(name));
    for (const { name, value, valueFrom } of env) {
      const label = /'(.*)'/.exec(valueFrom?.fieldRef?.fieldPath)?.[1];
      variables[name] = value ? expand(value) : label ? template.metadata.labels[label] : 'from-a-secret';
    }
    expect(template.spec.enableServiceLinks).toBe(false);
    return chooseServices(loadSettings(catalog, args.slice(1).map(expand), { ...variables, PARTYLINE_CONFIG: config }));
  });
  const names = (list) => list.map(({ name }) => name).sort();
  expect(names(running)).toEqual(names(services.filter(({ name }) => name !== 'gonzo')));
});

test('each Service, budget and autoscaler has the one workload of its name', () => {
  for (const { metadata, spec } of ofKind('Service')) expect(selecting(spec.selector)).toEqual([metadata.name]);
  for (const {
    metadata: { name },
  } of ours) {
    const specOf = (kind) => ofKind(kind).find(({ metadata }) => metadata.name === name).spec;
    expect(selecting(specOf('PodDisruptionBudget').selector.matchLabels)).toEqual([name]);
    expect(specOf('HorizontalPodAutoscaler').scaleTargetRef.name).toBe(name);
  }
  for (const { spec } of ofKind('NetworkPolicy')) expect(selecting(spec.podSelector.matchLabels ?? {})).not.toEqual([]);
});

test("the edges have Compose's ports, keep the client's address, and have affinity for UDP", () => {
  const variables = ['NATS_PASSWORD', 'POSTGRES_PASSWORD', 'PARTYLINE_SECRET', 'PARTYLINE_ADMIN_TOKEN'];
  const { admin, gonzo, ...containers } = readCompose(
    Object.fromEntries(variables.map((name) => [name, 'x'])),
  ).services;
  const edges = ofKind('Service').filter(({ spec }) => spec.type === 'LoadBalancer');
  const ports = edges.flatMap(({ spec }) =>
    spec.ports.map(({ port, protocol }) => `${port}${protocol === 'UDP' ? '/udp' : ''}`),
  );
  expect(ports.sort()).toEqual(Object.values(containers).flatMap(publishedPorts).sort());
  for (const { spec } of edges) {
    const hasUdp = spec.ports.some(({ protocol }) => protocol === 'UDP');
    expect(spec.externalTrafficPolicy).toEqual('Local');
    expect(spec.sessionAffinity).toEqual(hasUdp ? 'ClientIP' : undefined);
  }
});
