import type { ServerView } from '../routes/cluster.ts';
import type { BearerView } from '../routes/tokens.ts';

export interface PageContext {
  /** The segments of the address that follow the page's name, such as `ann` in `#/accounts/ann`. */
  args: string[];
  server: ServerView;
  bearer: BearerView;
  /** A signal that aborts when the operator leaves the page. */
  signal: AbortSignal;
}

export type Page = (visit: PageContext) => Node[] | Promise<Node[]>;
