import { tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(12_346, 'TCP port'),
  tls: tlsSetting,
  dialect: setting.choice(
    ['specified', 'original'],
    'specified',
    'Pushes and mailbox pages as `specified`, or as the `original` client expects them',
  ),
};

export type Settings = Values<typeof settings>;
