import { execFile } from 'node:child_process';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { errorCode } from '@partyline/runtime';

export interface Postmaster {
  pid: number;
  port: number;
}

const fileIn = (folder: string): string => join(folder, 'postmaster.pid');

/** The process that was last found to be PostgreSQL by running a program, which is too slow to repeat every second. */
let confirmedPid: number | undefined;

/** Returns the server that the folder's lock file names, if it is running. Throws if the file cannot be read. */
export async function runningPostmaster(folder: string): Promise<Postmaster | undefined> {
  const text = await readFile(fileIn(folder), 'utf8').catch((error) => {
    // Running out of open files, for one, says nothing about the server.
    if (errorCode(error) !== 'ENOENT') throw error;
    return '';
  });
  const [pid, , , port] = text.split('\n').map(Number);
  if (!pid || !isAlive(pid)) return undefined;
  // After a reboot or a kill, the number may be another program's or a zombie's. PostgreSQL would not start over those.
  if (await mayBePostgres(pid)) return { pid, port: port ?? 0 };
  await forgetPostmaster(folder);
  return undefined;
}

export function forgetPostmaster(folder: string): Promise<void> {
  return rm(fileIn(folder), { force: true });
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Returns true when it cannot be told, since removing a live server's lock file would be the worse mistake. */
async function mayBePostgres(pid: number): Promise<boolean> {
  const stat = await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => undefined);
  if (stat !== undefined) return /^\d+ \(postgres\) [^Z]/.test(stat);
  if (pid === confirmedPid) return true;
  if (pid === process.pid) return false;
  const [program, ...args]: [string, ...string[]] =
    process.platform === 'win32'
      ? ['tasklist', '/nh', '/fi', `pid eq ${pid}`]
      : ['ps', '-o', 'comm=', '-p', String(pid)];
  const found = await promisify(execFile)(program, args).catch(() => undefined);
  if (found && !/postgres/i.test(found.stdout)) return false;
  confirmedPid = pid;
  return true;
}
