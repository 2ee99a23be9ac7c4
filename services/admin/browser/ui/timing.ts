/** Calls `task` until `signal` aborts, but not while nobody can see the page. */
export function every(intervalMs: number, signal: AbortSignal, task: () => unknown): void {
  if (signal.aborted) return;
  const timer = setInterval(() => document.hidden || task(), intervalMs);
  signal.addEventListener('abort', () => clearInterval(timer));
}

/** Any number of calls in a short time lead to one call of `task`. */
export function gathered(task: () => unknown, withinMs = 300): () => void {
  let due = false;
  return () => {
    if (due) return;
    due = true;
    setTimeout(() => {
      due = false;
      task();
    }, withinMs);
  };
}
