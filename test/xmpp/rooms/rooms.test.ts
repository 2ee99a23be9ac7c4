// One deployment serves all three parts. In the cluster, Bob is on another edge process than Ann and Cy.

import { deployments } from '@partyline/testkit';
import { afterAll, beforeAll, describe } from 'vitest';
import { Cast } from './cast.ts';
import { moderatorCases } from './moderators.cases.ts';
import { occupantCases } from './occupants.cases.ts';
import { ownerCases } from './owners.cases.ts';

describe.each(deployments)('$where', ({ start }) => {
  const cast = new Cast();
  beforeAll(async () => cast.enter(await start()));
  afterAll(() => cast.deployment.stop());

  describe('occupants', () => occupantCases(cast));
  describe('moderators and admins', () => moderatorCases(cast));
  describe('owners', () => ownerCases(cast));
});
