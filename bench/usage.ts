// What process trees cost, from Linux's /proc.

import { readdirSync, readFileSync } from 'node:fs';

const MS_PER_TICK = 10;

export interface Usage {
  cpuMs: number;
  /** Proportional set size: a page that several processes share counts once. */
  memoryKiB: number;
}

/** Empty once the process has ended. */
function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

/** The fields after the command's name. */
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
    // User and system time, its own and that of children which have ended.
    for (const ticks of statOf(pid).slice(11, 15)) usage.cpuMs += ticks * MS_PER_TICK;
    usage.memoryKiB += Number(/^Pss:\s+(\d+)/m.exec(read(pid, 'smaps_rollup'))?.[1] ?? 0);
  }
  return usage;
}
