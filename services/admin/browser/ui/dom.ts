// The console makes all its elements here. A string always becomes text, so nothing that a user wrote becomes markup.

export type Child = Node | string | number | false | null | undefined | Child[];

type Properties<Tag extends keyof HTMLElementTagNameMap> = Partial<
  Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>
>;

function nodesOf(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (child === false || child === null || child === undefined) return [];
  return [typeof child === 'number' ? String(child) : child];
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...nodesOf(children));
}

/** Creates an element. A string in place of `properties` is its class name. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Properties<Tag> | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  const given = Object.entries(typeof properties === 'string' ? { className: properties } : properties);
  for (const [name, value] of given.filter(([, value]) => value !== undefined && value !== '')) {
    if (name === 'role' || name.startsWith('aria'))
      element.setAttribute(name.replace('aria', 'aria-').toLowerCase(), String(value));
    else Object.assign(element, { [name]: value });
  }
  element.append(...nodesOf(children));
  return element;
}

export function svg(tag: string, attributes: Record<string, string | number> = {}): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}
