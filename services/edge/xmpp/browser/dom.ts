// A user's text only ever becomes a text node here, never markup.

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page lacks #${id}`);
  return found as Kind;
}

export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  properties: Partial<HTMLElementTagNameMap[Name]>,
  ...children: (Node | string | false | undefined)[]
): HTMLElementTagNameMap[Name] {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children.filter((each): each is Node | string => Boolean(each)));
  return made;
}

export function withLinks(text: string): (Node | string)[] {
  return text
    .split(/(https?:\/\/[^\s<>"]*[^\s<>".,:;!?')\]])/)
    .map((part, index) => (index % 2 ? element('a', { href: part, target: '_blank', rel: 'noreferrer' }, part) : part));
}

/** Gives a name the same colour everywhere. */
export function coloured<Kind extends HTMLElement>(target: Kind, name: string): Kind {
  const hash = [...name].reduce((sum, character) => (sum * 31 + (character.codePointAt(0) ?? 0)) % 1009, 0);
  target.style.setProperty('--hue', String((hash * 137) % 360));
  return target;
}

export function avatar(name: string): HTMLElement {
  const initial = /[\p{L}\p{N}]/u.exec(name)?.[0] ?? [...name][0] ?? '';
  return coloured(element('span', { className: 'avatar', ariaHidden: 'true' }, initial.toUpperCase()), name);
}
