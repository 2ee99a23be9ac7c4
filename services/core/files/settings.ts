import { setting, type Values } from '@partyline/runtime';

export const MIB = 1024 * 1024;

const access = ['none', 'download', 'upload'] as const;

export const settings = {
  guestAccess: setting.choice([...access], 'download', 'What guests may do. `upload` includes sending files to others'),
  memberAccess: setting.choice([...access], 'upload', 'The same for accounts. Operators may do everything'),
  fileMib: setting.number(4096, 'Largest file in the library'),
  attachmentMib: setting.number(1024, 'Largest file that one user sends to another'),
  quotaMib: setting.number(10_240, "What one account, or one address's guests, may store. Operators have no quota"),
  quotaFiles: setting.integer(50_000, 'The same as a number of files and folders'),
  keepFreeMib: setting.number(256, 'Uploads are refused rather than leave less of the disk than this'),
  unfinishedUploads: setting.integer(100, 'Unfinished uploads per account. One more drops the oldest'),
  resumeHours: setting.number(48, 'How long an unfinished upload is kept', { min: 0.01 }),
  attachmentDays: setting.number(30, 'How long a file sent to another user is kept', { max: 36_500 }),
  ticketSeconds: setting.number(120, 'Time between asking for a transfer and starting it'),
  cleanUpSeconds: setting.number(120, 'Time between clean-ups, and for which deleted bytes stay readable', {
    min: 0.05,
    max: 86_400,
  }),
};

export type Settings = Values<typeof settings>;
