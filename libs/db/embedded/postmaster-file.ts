import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode } from '@partyline/runtime';

export interface Postmaster {
  pid: number;
  port: number;
}

const fileIn = (folder: string): string => join(folder, 'postmaster.pid');

/** The server that the folder's lock file names, if it is running. */
export async function runningPostmaster(folder: string): Promise<Postmaster | undefined> {
  const [pid, , , port] = (await readFile(fileIn(folder), 'utf8').catch(() => '')).split('\n').map(Number);
  if (!pid || !isAlive(pid)) return undefined;
  // After a reboot or a kill, the number may be another program's or a zombie's. PostgreSQL would not start over those.
  const stat = await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => undefined);
  if (stat === undefined || /^\d+ \(postgres\) [^Z]/.test(stat)) return { pid, port: port ?? 0 };
  await forgetPostmaster(folder);
  return undefined;
}

export function forgetPostmaster(folder: string): Promise<void> {
  return rm(fileIn(folder), { force: true });
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}
