import type { RightsView } from '../../routes/rights.ts';
import { get, send } from '../api.ts';
import { ask, field } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { words } from '../ui/format.ts';
import { badge, card, change, redraw } from '../ui/parts.ts';

function askToChange(title: string, route: string, { granted, withheld }: RightsView): void {
  const toggles = [...granted, ...withheld]
    .sort()
    .map((right) => [right, field.toggle(words(right), granted.includes(right))] as const);
  ask({
    title,
    fields: Object.fromEntries(toggles),
    verb: 'Save',
    submit: (values) => send('PUT', route, { granted: Object.keys(values).filter((right) => values[right]) }),
    done: 'Saved',
    after: redraw,
  });
}

export async function rightsCard(title: string, route: string): Promise<HTMLElement> {
  const rights = await get<RightsView>(route);
  const reset = (): void =>
    ask({
      title: 'Go back to the default rights?',
      verb: 'Reset',
      submit: () => send('PUT', route, { granted: null }),
      after: redraw,
    });
  return card(
    title,
    [change('Reset', reset), change('Change', () => askToChange(title, route, rights))],
    h(
      'div',
      'names',
      rights.granted.map((right) => badge(words(right))),
      rights.granted.length === 0 && 'Nothing.',
    ),
  );
}
