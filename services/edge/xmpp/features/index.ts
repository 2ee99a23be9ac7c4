import type { Feature } from '../server.ts';
import { archive } from './archive/index.ts';
import { bind } from './bind.ts';
import { clientState } from './client-state.ts';
import { blocking } from './contacts/blocking.ts';
import { roster } from './contacts/roster.ts';
import { subscriptions } from './contacts/subscriptions.ts';
import { disco } from './disco.ts';
import { iqs } from './iqs.ts';
import { streamManagement } from './management/index.ts';
import { carbons } from './messages/carbons.ts';
import { chatStates } from './messages/chat-states.ts';
import { inboxDelivery } from './messages/inbox-delivery.ts';
import { messages } from './messages/sending.ts';
import { pep } from './pep/index.ts';
import { ping } from './ping.ts';
import { directedPresence } from './presence/directed.ts';
import { presence } from './presence/presence.ts';
import { privateStorage } from './private-storage.ts';
import { registration } from './registration.ts';
import { rooms } from './rooms/index.ts';
import { anonymous } from './sasl/anonymous.ts';
import { plain } from './sasl/plain.ts';
import { sasl } from './sasl/sasl.ts';
import { scram } from './sasl/scram.ts';
import { startTls } from './starttls.ts';
import { upload } from './upload.ts';
import { vCard } from './vcard.ts';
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
  subscriptions,
  blocking,
  presence,
  directedPresence,
  messages,
  inboxDelivery,
  chatStates,
  carbons,
  iqs,

  rooms,
  archive,
  upload,
  pep,
  vCard,
  privateStorage,

  disco,
  ping,
  version,
];
