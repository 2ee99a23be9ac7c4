import type { ServerView } from '../routes/cluster.ts';
import type { BearerView } from '../routes/tokens.ts';

export interface Visit {
  /** The parts of the address after the page's own. */
  args: string[];
  server: ServerView;
  bearer: BearerView;
  /** Aborts when the page is left. */
  signal: AbortSignal;
}

export type Page = (visit: Visit) => Node[] | Promise<Node[]>;
