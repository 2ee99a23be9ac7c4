import type { PostView } from '../../routes/board.ts';
import type { GroupView, HeadlineView } from '../../routes/news.ts';
import { get, path, send, withQuery } from '../api.ts';
import type { Page } from '../page.ts';
import { confirmRemoval, field, showDialog, showForm } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, breadcrumbs, button, card, changeButton, heading, link } from '../ui/parts.ts';

const newsPath = (names: string[]): string => names.map((name) => name.replaceAll('/', '//')).join('/');

function boardCard(): HTMLElement {
  const list: List<PostView> = new List({
    route: '/board',
    columns: {
      Post: ({ text }) => h('span', 'prose', text),
      By: ({ author }) => author,
      Posted: ({ at }) => relativeTime(at),
    },
    actions: ({ id }) =>
      changeButton(
        'Delete',
        () => confirmRemoval('Delete this post?', '', () => send('DELETE', path`/board/${id}`), list.reload),
        'danger',
      ),
    empty: 'Nothing has been posted.',
  });
  const post = (): void =>
    showForm({
      title: 'Post on the board',
      fields: { text: field.text('Text', { type: 'long', required: true }) },
      verb: 'Post',
      submit: (body) => send('POST', '/board', body),
      after: list.reload,
    });
  return card('Message board', changeButton('New post', post, 'primary'), list.element);
}

function groupsCard(bundle: string[]): HTMLElement {
  const remove = (name: string): void =>
    confirmRemoval(
      `Delete ${name}?`,
      'It is gone for good, with all in it.',
      () => send('DELETE', withQuery('/news/groups', { path: newsPath([...bundle, name]) })),
      list.reload,
    );
  const list: List<GroupView> = new List({
    route: withQuery('/news/groups', { path: newsPath(bundle) }),
    columns: {
      Name: ({ name }) => link(path`/news/${[...bundle, name]}`, name),
      Kind: ({ kind }) => badge(kind),
      Holds: ({ count, kind }) => `${count} ${kind === 'bundle' ? 'group' : 'article'}${count === 1 ? '' : 's'}`,
    },
    actions: ({ name }) => changeButton('Delete', () => remove(name), 'danger'),
    empty: 'There are no categories here.',
  });
  const add = (): void =>
    showForm({
      title: 'New group',
      fields: {
        name: field.text('Name', { required: true }),
        kind: field.choice('Kind', { category: 'A category, for articles', bundle: 'A bundle, for other groups' }),
      },
      verb: 'Create',
      submit: ({ name, kind }) => send('POST', '/news/groups', { path: newsPath([...bundle, name]), kind }),
      after: list.reload,
    });
  return card('Threaded news', changeButton('New group', add), list.element);
}

function articlesCard(category: string): HTMLElement {
  const routeOf = ({ number }: HeadlineView): string => withQuery(`/news/articles/${number}`, { path: category });
  const write = (parent?: HeadlineView): void =>
    showForm({
      title: parent ? 'Reply' : 'New article',
      fields: {
        title: field.text('Title', { value: parent && `Re: ${parent.title.replace(/^Re: /, '')}`, required: true }),
        text: field.text('Text', { type: 'long', required: true }),
      },
      verb: 'Post',
      submit: (values) => send('POST', '/news/articles', { ...values, path: category, parent: parent?.number }),
      after: list.reload,
    });
  const read = async (article: HeadlineView): Promise<void> => {
    const { text } = await get<{ text: string }>(routeOf(article));
    showDialog(article.title, h('p', 'muted', `${article.author}, `, relativeTime(article.at)), h('p', 'prose', text));
  };
  const remove = (article: HeadlineView): void =>
    showForm({
      title: `Delete ${article.title}?`,
      fields: { withReplies: field.toggle('Its replies too') },
      verb: 'Delete',
      danger: true,
      submit: (query) => send('DELETE', withQuery(routeOf(article), query)),
      after: list.reload,
    });
  const list: List<HeadlineView> = new List({
    route: withQuery('/news/articles', { path: category }),
    columns: {
      Title: ({ title, parent }) => [title, parent !== null && h('small', 'muted', `in reply to ${parent}`)],
      Number: ({ number }) => number,
      By: ({ author }) => author,
      Posted: ({ at }) => relativeTime(at),
    },
    actions: (article) => [
      button('Read', () => read(article)),
      changeButton('Reply', () => write(article)),
      changeButton('Delete', () => remove(article), 'danger'),
    ],
    empty: 'There are no articles here.',
    search: ({ title, author }) => `${title} ${author}`,
  });
  return card(
    'Articles',
    changeButton('New article', () => write(), 'primary'),
    list.element,
  );
}

async function askForAgreement(): Promise<void> {
  const { agreement } = await get<{ agreement: string | null }>('/welcome');
  showForm({
    title: 'Agreement',
    about: 'Hotline clients show it before they enter. Leave it empty for none.',
    fields: { agreement: field.text('Text', { type: 'long', value: agreement ?? '' }) },
    verb: 'Save',
    submit: (body) => send('PATCH', '/welcome', body),
    done: 'Saved',
  });
}

export const newsPage: Page = async ({ args }) => {
  const top = heading(
    breadcrumbs('News', '/news', args),
    'The message board and threaded news.',
    args.length === 0 && changeButton('Agreement', askForAgreement),
  );
  if (args.length === 0) return [top, boardCard(), groupsCard([])];
  const { items } = await get<{ items: GroupView[] }>('/news/groups', {
    path: newsPath(args.slice(0, -1)),
    limit: 1000,
  });
  const isBundle = items.some(({ name, kind }) => name === args.at(-1) && kind === 'bundle');
  return [top, isBundle ? groupsCard(args) : articlesCard(newsPath(args))];
};
