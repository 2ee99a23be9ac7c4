// Imports the accounts in `Users/`. The one called `guest` becomes the rights of guests.

import { randomUUID } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import {
  AS_GUEST,
  accounts,
  checkName,
  FILE_RIGHTS,
  files,
  generalRightsOf,
  HOTLINE_BCRYPT,
  ignoring,
  Refusal,
  type Right,
} from '@partyline/model';
import { bcryptVerify } from 'hash-wasm';
import { z } from 'zod';
import { bitmapOf, rightsIn, roleWith } from '../../../services/edge/hotline/codec/privileges.ts';
import type { ImportJob } from '../importer.ts';
import { byteList, flag, orEmpty, readYaml } from './source.ts';

/** Mobius's names for the privileges, in the order of their bits. It does not use bit 19. */
const ACCESS_KEYS = `
  DeleteFile UploadFile DownloadFile RenameFile MoveFile CreateFolder DeleteFolder RenameFolder MoveFolder ReadChat
  SendChat OpenChat CloseChat ShowInList CreateUser DeleteUser OpenUser ModifyUser ChangeOwnPass -
  NewsReadArt NewsPostArt DisconnectUser CannotBeDisconnected GetClientInfo UploadAnywhere AnyName NoAgreement
  SetFileComment SetFolderComment ViewDropBoxes MakeAlias Broadcast NewsDeleteArt NewsCreateCat NewsDeleteCat
  NewsCreateFldr NewsDeleteFldr UploadFolder DownloadFolder SendPrivMsg`
  .trim()
  .split(/\s+/);

/** Matches a bcrypt hash with a cost of at most 12. A higher cost would hold up the accounts service at each login. */
const BCRYPT = /^\$2[aby]\$(0[4-9]|1[0-2])\$[./A-Za-z0-9]{53}$/;

const userSchema = z.object({
  Login: z.string(),
  Name: orEmpty(z.string(), ''),
  Password: orEmpty(z.string(), ''),
  Access: orEmpty(z.union([byteList, z.record(z.string(), flag)]), {}),
  FileRoot: orEmpty(z.string(), ''),
});
type MobiusUser = z.infer<typeof userSchema>;

const sameRights = (a: Right[], b: Right[]): boolean => a.length === b.length && a.every((right) => b.includes(right));

function rightsOf({ report }: ImportJob, { Login, Access, FileRoot }: MobiusUser): Right[] {
  const isOld = Buffer.isBuffer(Access);
  const rights = new Set(
    rightsIn(isOld ? Access : bitmapOf(ACCESS_KEYS.flatMap((key, bit) => (Access[key] ? bit : [])))),
  );
  // Older versions of Mobius had one bit for files and folders alike.
  if (rights.has('upload') && (isOld || !('UploadFolder' in Access))) rights.add('uploadFolder');
  if (rights.has('download') && (isOld || !('DownloadFolder' in Access))) rights.add('downloadFolder');
  if (FileRoot) {
    report.leftOut(
      'folders',
      FileRoot,
      `there is one library for all, so ${Login} gets no right to files until you give some`,
    );
    for (const right of FILE_RIGHTS) rights.delete(right);
  }
  return [...rights];
}

function isOfEmptyPassword(hash: string): Promise<boolean> {
  // The library takes no empty password, and to bcrypt a lone NUL is the same.
  return bcryptVerify({ password: Uint8Array.of(0), hash });
}

async function importAccount(job: ImportJob, user: MobiusUser): Promise<void> {
  const { runtime, report, dryRun } = job;
  const { Login: name, Name: fullName, Password: hash } = user;
  checkName(name);
  if (!BCRYPT.test(hash)) throw new Refusal('invalid', 'its password is not a bcrypt hash with a cost of up to 12');
  const existing = await runtime.bus.request(accounts.get, { name }).catch(ignoring('not-found'));
  if (existing?.rights && existing.name === name && existing.fullName === fullName) return report.present('accounts');
  if (existing) throw new Refusal('conflict', `this server has another account called ${existing.name}`);

  const rights = rightsOf(job, user);
  const account = { name, fullName, rights, role: roleWith(rights), verifiers: { [HOTLINE_BCRYPT]: hash } };
  if (!dryRun) await runtime.bus.request(accounts.create, { ...account, id: randomUUID() });
  if (await isOfEmptyPassword(hash))
    report.note(`${name} has an empty password, so anyone can sign in under that name.`);
  report.added('accounts');
}

/**
 * Imports the rights of guests. If Mobius was closed to guests, they get none, so that moving opens no files to them.
 */
async function importGuests(job: ImportJob, guest: MobiusUser | undefined): Promise<void> {
  const { runtime, report, dryRun } = job;
  const isOpen = guest && BCRYPT.test(guest.Password) && (await isOfEmptyPassword(guest.Password));
  const rights: Right[] = isOpen ? rightsOf(job, guest) : ['showInList'];
  const current = await runtime.bus.request(accounts.rights, { role: 'guest' });
  if (sameRights(current, rights)) return report.present('guest rights');
  if (!sameRights(current, [...generalRightsOf('guest'), ...(await runtime.bus.request(files.rights, AS_GUEST))])) {
    throw new Refusal('conflict', 'this server has its own');
  }
  if (!dryRun) await runtime.bus.request(accounts.setGuestRights, { rights });
  if (!isOpen)
    report.note('Mobius admitted no guest without a password, so guests get no rights. `guests: off` turns them away.');
  report.added('guest rights');
}

export async function importAccounts(job: ImportJob): Promise<void> {
  const { report } = job;
  let guest: MobiusUser | undefined;
  for (const file of (await readdir(join(job.source, 'Users'))).filter((name) => name.endsWith('.yaml')).sort()) {
    const path = join('Users', file);
    await report.attempt('accounts', path, async () => {
      const user = await readYaml(job, path, userSchema);
      if (user.Login === 'guest') guest = user;
      else await importAccount(job, user);
    });
  }
  await report.attempt('guest rights', 'the rights of guests', () => importGuests(job, guest));
}
