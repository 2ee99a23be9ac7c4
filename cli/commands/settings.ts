import { settingsReference } from '@partyline/runtime';
import { catalog } from '../services.ts';
import type { CliCommand } from './command.ts';

export const settings: CliCommand = {
  async run() {
    process.stdout.write(settingsReference(catalog));
  },
};
