import type { Feature } from '../xmpp.ts';
import { archive } from './archive/index.ts';
import { bind } from './bind.ts';
import { clientState } from './client-state.ts';
import { disco } from './disco.ts';
import { streamManagement } from './management/index.ts';
import { messages } from './messages.ts';
import { ping } from './ping.ts';
import { presence } from './presence.ts';
import { registration } from './registration.ts';
import { rooms } from './rooms/index.ts';
import { roster } from './roster.ts';
import { anonymous } from './sasl/anonymous.ts';
import { plain } from './sasl/plain.ts';
import { sasl } from './sasl/sasl.ts';
import { scram } from './sasl/scram.ts';
import { startTls } from './starttls.ts';
import { version } from './version.ts';

/** Stream features and SASL mechanisms are offered in this order. */
// biome-ignore format: one feature a line
export const features: Feature[] = [
  startTls,
  sasl,
  scram,
  plain,
  anonymous,
  registration,
  bind,
  streamManagement,
  clientState,

  roster,
  presence,
  messages,

  rooms,
  archive,

  disco,
  ping,
  version,
];
