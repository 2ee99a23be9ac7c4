// Reads the CPU time and memory of process trees from Linux's /proc.

import { readdirSync, readFileSync } from 'node:fs';

const MS_PER_TICK = 10;

export interface Usage {
  cpuMs: number;
  /** The proportional set size, in which a page that several processes share counts once. */
  memoryKiB: number;
}

/** Returns one of a process's files in /proc, or an empty string once the process has ended. */
function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

/** Returns the fields of the `stat` file that follow the command's name. */
function statOf(pid: number): number[] {
  return read(pid, 'stat')
    .replace(/^.*\) /s, '')
    .split(' ')
    .map(Number);
}

export function withDescendants(roots: number[]): number[] {
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  const parents = new Map(all.map((pid) => [pid, statOf(pid)[1]]));
  const tree = new Set(roots);
  for (const member of tree) for (const [pid, parent] of parents) if (parent === member) tree.add(pid);
  return [...tree];
}

export function usageOf(pids: number[]): Usage {
  const usage = { cpuMs: 0, memoryKiB: 0 };
  for (const pid of pids) {
    // These four fields are the user and system time of the process, and of its children that have ended.
    for (const ticks of statOf(pid).slice(11, 15)) usage.cpuMs += ticks * MS_PER_TICK;
    usage.memoryKiB += Number(/^Pss:\s+(\d+)/m.exec(read(pid, 'smaps_rollup'))?.[1] ?? 0);
  }
  return usage;
}
