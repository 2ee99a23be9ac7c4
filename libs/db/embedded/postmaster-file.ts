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

/** The process id that `ps` or `tasklist` last showed to be PostgreSQL. They are too slow to run every second. */
let confirmedPid: number | undefined;

/** Returns the server that the folder's lock file names, if it is running. Throws if the file cannot be read. */
export async function runningPostmaster(folder: string): Promise<Postmaster | undefined> {
  const text = await readFile(fileIn(folder), 'utf8').catch((error) => {
    // Any other error, such as running out of open files, does not show that the server has stopped.
    if (errorCode(error) !== 'ENOENT') throw error;
    return '';
  });
  const [pid, , , port] = text.split('\n').map(Number);
  if (!pid || !isAlive(pid)) return undefined;
  // After a reboot or a kill, the id may be another program's or a zombie's, and PostgreSQL would refuse to start.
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

/** Returns whether the process is PostgreSQL. In doubt it says yes, as removing a live server's lock file is worse. */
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
