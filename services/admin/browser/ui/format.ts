import { h } from './dom.ts';

const UNITS: [Intl.RelativeTimeFormatUnit, number][] = [
  ['year', 31_536_000],
  ['month', 2_592_000],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
];
const relative = new Intl.RelativeTimeFormat('en', { style: 'short' });

export function amount(value: number): string {
  return value.toLocaleString('en', { notation: value >= 10_000 ? 'compact' : 'standard', maximumFractionDigits: 1 });
}

export function bytes(size: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(size, 1)) / 10));
  const value = size / 1024 ** power;
  return `${amount(value >= 100 || power === 0 ? Math.round(value) : value)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

export function clockTime(at: string): string {
  return new Date(at).toLocaleTimeString('en-GB');
}

function relativeText(at: string): string {
  const seconds = (Date.parse(at) - Date.now()) / 1000;
  const [unit, length = 1] = UNITS.find(([, length]) => Math.abs(seconds) >= length) ?? [];
  if (unit) return relative.format(Math.round(seconds / length), unit);
  return seconds > 5 ? 'within a minute' : 'just now';
}

export function relativeTime(at: string): HTMLElement {
  return h('time', { className: 'relative', dateTime: at, title: new Date(at).toLocaleString() }, relativeText(at));
}

export function refreshTimes(): void {
  for (const time of document.querySelectorAll<HTMLTimeElement>('time.relative'))
    time.textContent = relativeText(time.dateTime);
}

/** Turns a name such as `sendChat` into `Send chat`. */
export function sentenceCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/^./, (letter) => letter.toUpperCase());
}

export function fieldsText(fields: Record<string, unknown>): string {
  return Object.entries(fields)
    .map(([name, value]) => `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(', ');
}
