import { type WireFilter, type WireRecord, wire } from '@partyline/model';
import { addressMatcher, type Runtime } from '@partyline/runtime';

const BATCH_EVERY_MS = 100;
/** Records beyond this many in a batch are only counted, which bounds what watching can cost a busy process. */
const MAX_BATCH_RECORDS = 200;

/** The client whose traffic a record shows. */
export interface Origin {
  readonly protocol: string;
  readonly address: string;
  readonly port: number;
  readonly session?: { readonly id?: string };
}

interface Batch {
  records: WireRecord[];
  skipped: number;
}

interface Watch {
  matches(origin: Origin): boolean;
  expiry: NodeJS.Timeout;
  batch?: Batch;
}

function matcherFor({ protocol, address, port, sessionId }: WireFilter): Watch['matches'] {
  const inRange = address === undefined ? () => true : addressMatcher([address]);
  return (origin) =>
    (protocol === undefined || protocol === origin.protocol) &&
    (port === undefined || port === origin.port) &&
    (sessionId === undefined || sessionId === (origin.session?.id ?? sessionId)) &&
    inRange(origin.address);
}

/** Keeps the filters of the operators who are watching this process's traffic, and sends them what matches. */
export class Watches {
  readonly #byId = new Map<string, Watch>();

  constructor(private readonly runtime: Runtime) {
    runtime.onStop(
      runtime.bus.subscribe(wire.watches, ({ id, filter, forMs }) => {
        const known = this.#byId.get(id);
        clearTimeout(known?.expiry);
        const expiry = setTimeout(() => this.#byId.delete(id), forMs).unref();
        if (known) known.expiry = expiry;
        else this.#byId.set(id, { matches: matcherFor(filter), expiry });
      }),
    );
  }

  /** Whether anyone is watching. While nobody is, this check is all that the inspector costs the message path. */
  get any(): boolean {
    return this.#byId.size > 0;
  }

  cover(origin: Origin): boolean {
    return this.any && [...this.#byId.values()].some((watch) => watch.matches(origin));
  }

  /** Adds a record to each watch that matches `origin`. `make` is called only if somebody will see the record. */
  offer(origin: Origin, make: () => WireRecord): void {
    let record: WireRecord | undefined;
    for (const [id, watch] of this.#byId) {
      if (!watch.matches(origin)) continue;
      const batch = this.#batchOf(id, watch);
      if (batch.records.length >= MAX_BATCH_RECORDS) batch.skipped++;
      else {
        record ??= make();
        batch.records.push(record);
      }
    }
  }

  #batchOf(id: string, watch: Watch): Batch {
    if (watch.batch) return watch.batch;
    const batch: Batch = { records: [], skipped: 0 };
    watch.batch = batch;
    setTimeout(() => {
      watch.batch = undefined;
      const { records, skipped } = batch;
      this.runtime.bus.publishList(wire.records(id), skipped > 0 ? [...records, { skipped }] : records);
    }, BATCH_EVERY_MS).unref();
    return batch;
  }
}
