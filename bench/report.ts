import { formatTable } from '@partyline/runtime';
import { type Figures, GENERATOR_SHARE } from './measure.ts';

const GENERATOR_LIMIT_SHARE = 0.9;

export const isPartyline = (server: string): boolean => server.startsWith('partyline');

const formatNumber = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 });

function median(runs: Figures[], heading: string): number {
  const sorted = runs.map((figures) => figures[heading] ?? Number.NaN).sort((a, b) => a - b);
  return sorted[sorted.length >> 1] ?? Number.NaN;
}

/** Returns a table with a row of medians for each server. */
export function report(runsByServer: Map<string, Figures[]>): string {
  const all = [...runsByServer];
  const headings = Object.keys(all[0]?.[1][0] ?? {}).filter((heading) => heading !== GENERATOR_SHARE);
  const [headline = ''] = headings;
  const rows = all.map(([server, runs]) => {
    const peers = isPartyline(server) ? all.filter(([other]) => !isPartyline(other)) : [];
    const notes = peers.map(
      ([peer, theirs]) => `${formatNumber(median(runs, headline) / median(theirs, headline))} x ${peer}`,
    );
    if (median(runs, GENERATOR_SHARE) > GENERATOR_LIMIT_SHARE) notes.push('the load generator was the limit');
    return [server, ...headings.map((heading) => formatNumber(median(runs, heading))), notes.join(', ')];
  });
  return formatTable([['server', ...headings, ''], ...rows]);
}
