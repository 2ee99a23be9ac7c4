import type { EndpointView, SampleView } from '../../routes/cluster.ts';
import type { SessionView } from '../../routes/sessions.ts';
import { firstItems, path } from '../api.ts';
import type { Page } from '../page.ts';
import { Chart, type Series } from '../ui/chart.ts';
import { fill, h } from '../ui/dom.ts';
import { Feed } from '../ui/feed.ts';
import { amount, bytes } from '../ui/format.ts';
import { badge, card, changeButton, colourOf, heading, link, protocolTag } from '../ui/parts.ts';
import { coalesce, every } from '../ui/timing.ts';
import { showEvents } from './events.ts';
import { askToBroadcast } from './sessions.ts';

const SAMPLE_EVERY_MS = 2000;
const KEPT_SAMPLES = 300;
const NAMES_PER_PROTOCOL = 12;

type Traffic = SampleView['protocols'][string];

class TrafficCharts {
  readonly #online = new Chart('Sessions', amount);
  readonly #frames = new Chart('Frames', (value) => `${amount(value)}/s`);
  readonly #bytes = new Chart('Traffic', (value) => `${bytes(value)}/s`, 1024);
  readonly element = h('div', 'charts', this.#online.element, this.#frames.element, this.#bytes.element);
  #samples: SampleView[] = [];
  #fetchedAt = 0;

  async refresh(): Promise<void> {
    const limit = Math.min(KEPT_SAMPLES, 2 + Math.ceil((Date.now() - this.#fetchedAt) / SAMPLE_EVERY_MS));
    const fetched = await firstItems<SampleView>('/traffic', { limit });
    const newest = this.#samples.at(-1)?.at ?? '';
    this.#fetchedAt = Date.now();
    this.#samples = [...this.#samples, ...fetched.reverse().filter(({ at }) => at > newest)].slice(-KEPT_SAMPLES);

    const times = this.#samples.map(({ at }) => at);
    this.#online.update(
      times,
      this.#byProtocol(({ sessions }) => sessions),
    );
    this.#frames.update(
      times,
      this.#byProtocol(({ framesIn, framesOut }) => framesIn + framesOut),
    );
    this.#bytes.update(times, [
      this.#summed('in', 'var(--in)', 'bytesIn'),
      this.#summed('out', 'var(--out)', 'bytesOut'),
    ]);
  }

  #byProtocol(measure: (traffic: Traffic) => number): Series[] {
    const names = new Set(this.#samples.flatMap(({ protocols }) => Object.keys(protocols)));
    return [...names].map((name) => ({
      name,
      colour: colourOf(name),
      values: this.#samples.map(({ protocols }) => (protocols[name] ? measure(protocols[name]) : 0)),
    }));
  }

  #summed(name: string, colour: string, measure: keyof Traffic): Series {
    const sum = ({ protocols }: SampleView): number =>
      Object.values(protocols).reduce((total, traffic) => total + traffic[measure], 0);
    return { name, colour, values: this.#samples.map(sum) };
  }
}

function onlineRow(protocol: string, sessions: SessionView[]): HTMLElement {
  const names = [...new Set(sessions.map(({ name }) => name))].sort();
  const others = names.length - NAMES_PER_PROTOCOL;
  return h(
    'li',
    {},
    link(path`/sessions/${protocol}`, protocolTag(protocol)),
    h(
      'div',
      'names',
      names.slice(0, NAMES_PER_PROTOCOL).map((name) => badge(name)),
      others > 0 && link(path`/sessions/${protocol}`, 'and more'),
    ),
  );
}

export const overviewPage: Page = async ({ signal }) => {
  const charts = new TrafficCharts();
  const online = h('ul', 'online');
  const errorNote = h('p', { className: 'problem', role: 'alert' });
  const activity = new Feed('Activity', 'Sign-ins and room messages appear here as they happen.', 100);
  const protocols = [...new Set((await firstItems<EndpointView>('/endpoints')).map(({ protocol }) => protocol))];

  const refreshOnline = async (): Promise<void> => {
    const sessions = await firstItems<SessionView>('/sessions');
    const on = (protocol: string): SessionView[] => sessions.filter((session) => session.protocol === protocol);
    const busy = [...new Set(sessions.map(({ protocol }) => protocol))].sort();
    const quiet = protocols.filter((protocol) => protocol !== 'http' && !busy.includes(protocol));
    fill(
      online,
      busy.map((protocol) => onlineRow(protocol, on(protocol))),
      quiet.length > 0 &&
        h('li', 'muted', h('p', {}, `Nobody on ${quiet.join(', ')}. `, link('/connect', 'How to connect'))),
    );
  };
  const withErrorNote = (refresh: () => Promise<void>) => (): Promise<void> =>
    refresh().then(
      () => fill(errorNote),
      (error) => fill(errorNote, `${error.message}. What you see may be out of date.`),
    );

  await Promise.all([charts.refresh(), refreshOnline()]);
  every(
    SAMPLE_EVERY_MS,
    signal,
    withErrorNote(() => charts.refresh()),
  );
  const sessionsChanged = coalesce(withErrorNote(refreshOnline), 1000);
  showEvents(activity, signal, ({ type }) => type.startsWith('session.') && sessionsChanged(), sessionsChanged);

  return [
    heading(
      'Overview',
      'The last ten minutes, on every protocol.',
      changeButton('Broadcast', askToBroadcast, 'primary'),
    ),
    errorNote,
    charts.element,
    h(
      'div',
      'columns',
      card('Who is online', link('/sessions', 'All sessions'), online),
      card('Activity', link('/events', 'All events'), activity.element),
    ),
  ];
};
