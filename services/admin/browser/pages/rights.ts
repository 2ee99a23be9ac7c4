import type { RightsView } from '../../routes/rights.ts';
import { get, send } from '../api.ts';
import { field, showForm } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { sentenceCase } from '../ui/format.ts';
import { badge, card, changeButton, redraw } from '../ui/parts.ts';

function askToChange(title: string, route: string, { granted, withheld }: RightsView): void {
  const toggles = [...granted, ...withheld]
    .sort()
    .map((right) => [right, field.toggle(sentenceCase(right), granted.includes(right))] as const);
  showForm({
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
    showForm({
      title: 'Go back to the default rights?',
      verb: 'Reset',
      submit: () => send('PUT', route, { granted: null }),
      after: redraw,
    });
  return card(
    title,
    [changeButton('Reset', reset), changeButton('Change', () => askToChange(title, route, rights))],
    h(
      'div',
      'names',
      rights.granted.map((right) => badge(sentenceCase(right))),
      rights.granted.length === 0 && 'Nothing.',
    ),
  );
}
