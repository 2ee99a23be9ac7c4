import { button } from './ui/parts.ts';

const KEY = 'partyline.theme';
const THEMES = ['system', 'light', 'dark'];

const current = (): string => localStorage.getItem(KEY) ?? 'system';

export function applyTheme(): void {
  document.documentElement.dataset.theme = current();
}

export function themeButton(): HTMLElement {
  const label = (): string => `Theme: ${current()}`;
  const next = (): void => {
    localStorage.setItem(KEY, THEMES[THEMES.indexOf(current()) + 1] ?? 'system');
    applyTheme();
    element.textContent = label();
  };
  const element = button(label(), next, 'quiet');
  return element;
}
