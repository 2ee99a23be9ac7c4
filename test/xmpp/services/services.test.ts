// Rooms, archives and stored data share a deployment. In the cluster, Bob is on another edge process than Ann and Cy.

import { deployments } from '@partyline/testkit';
import { afterAll, beforeAll, describe } from 'vitest';
import { archiveCases } from './archive.cases.ts';
import { Cast } from './cast.ts';
import { conversionCases } from './conversion.cases.ts';
import { moderatorCases } from './room-moderators.cases.ts';
import { occupantCases } from './room-occupants.cases.ts';
import { ownerCases } from './room-owners.cases.ts';
import { storageCases } from './storage.cases.ts';

describe.each(deployments)('$where', ({ start }) => {
  const cast = new Cast();
  beforeAll(async () => cast.enter(await start()));
  afterAll(() => cast.deployment.stop());

  describe('occupants', () => occupantCases(cast));
  describe('moderators and admins', () => moderatorCases(cast));
  describe('owners', () => ownerCases(cast));
  describe('archives', () => archiveCases(cast));
  describe('stored data', () => storageCases(cast));
  describe('conversion', () => conversionCases(cast));
});
