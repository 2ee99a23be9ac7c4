import { fill, h, svg } from './dom.ts';
import { clockTime } from './format.ts';
import { swatch } from './parts.ts';

const HEIGHT = 100;
/** The chart is at least this many samples wide, so that a new server's few samples are not stretched across it. */
const FEWEST_STEPS = 30;

export interface Series {
  name: string;
  colour: string;
  values: number[];
}

/** Rounds `value` up to a round number whose half is round too, for the top of the scale. */
function ceiling(value: number, base: number): number {
  const unit = base ** Math.floor(Math.log(Math.max(value, 1)) / Math.log(base));
  const steps = [2, 4, 6, 10, 20, 40, 60, 100, 200, 400, 600, 1000, 2048];
  return unit * (steps.find((step) => step * unit >= value) ?? base);
}

/** A chart of stacked areas over time, with the newest at the right. Pointing at a moment shows its values. */
export class Chart {
  readonly element: HTMLElement;
  readonly #plot = svg('svg', { preserveAspectRatio: 'none', role: 'img' });
  readonly #total = h('strong');
  readonly #scale = h('div', 'scale');
  readonly #axis = h('div', 'axis');
  readonly #legend = h('div', 'legend');
  #times: string[] = [];
  #series: Series[] = [];
  /** How far from the left the pointer is, from 0 to 1. */
  #pointer: number | undefined;

  constructor(
    private readonly title: string,
    private readonly format: (value: number) => string,
    private readonly base = 1000,
  ) {
    const point = (event?: PointerEvent): void => {
      const { left, width } = this.#plot.getBoundingClientRect();
      this.#pointer = event && (event.clientX - left) / width;
      this.#draw();
    };
    const plot = h(
      'div',
      { className: 'plot', onpointermove: point, onpointerleave: () => point() },
      this.#plot,
      this.#scale,
    );
    this.element = h('section', 'card chart', h('h2', {}, title), this.#total, plot, this.#axis, this.#legend);
  }

  update(times: string[], series: Series[]): void {
    this.#times = times;
    this.#series = series.filter(({ values }) => values.some((value) => value > 0));
    this.#draw();
  }

  #draw(): void {
    const last = this.#times.length - 1;
    const steps = Math.max(last, FEWEST_STEPS);
    const pointed = this.#pointer === undefined ? last : Math.round(last - (1 - this.#pointer) * steps);
    const chosen = Math.max(0, Math.min(last, pointed));
    const stackedUpTo = (count: number): number[] =>
      this.#times.map((_, at) => this.#series.slice(0, count).reduce((sum, { values }) => sum + (values[at] ?? 0), 0));
    const totals = stackedUpTo(this.#series.length);
    const top = ceiling(Math.max(0, ...totals), this.base);
    const points = (values: number[]): string[] => values.map((value, at) => `${at},${HEIGHT * (1 - value / top)}`);

    const layers = this.#series.flatMap(({ colour }, index) => {
      const upper = points(stackedUpTo(index + 1));
      return [
        svg('polygon', { points: [...upper, ...points(stackedUpTo(index)).reverse()].join(' '), fill: colour }),
        svg('polyline', { points: upper.join(' '), stroke: colour }),
      ];
    });
    const cursor = this.#pointer !== undefined && svg('line', { x1: chosen, x2: chosen, y1: 0, y2: HEIGHT });
    const total = this.format(totals[chosen] ?? 0);
    this.#plot.setAttribute('viewBox', `${last - steps} 0 ${steps} ${HEIGHT}`);
    this.#plot.setAttribute('aria-label', `${this.title}: ${total}`);
    fill(this.#plot, layers.reverse(), cursor);
    fill(this.#total, total);
    fill(
      this.#scale,
      [top, top / 2].map((value) => h('span', {}, this.format(value))),
    );
    const [first, moment] = [this.#times[0], this.#times[chosen]];
    fill(
      this.#axis,
      h('span', {}, last >= steps && first && clockTime(first)),
      h('span', {}, chosen < last && moment ? clockTime(moment) : 'now'),
    );
    fill(
      this.#legend,
      this.#series.map(({ name, colour, values }) =>
        swatch([name, ' ', h('b', {}, this.format(values[chosen] ?? 0))], colour),
      ),
    );
  }
}
