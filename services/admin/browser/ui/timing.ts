/** Calls `task` at intervals until `signal` aborts, except while the page is hidden. */
export function every(intervalMs: number, signal: AbortSignal, task: () => unknown): void {
  if (signal.aborted) return;
  const timer = setInterval(() => document.hidden || task(), intervalMs);
  signal.addEventListener('abort', () => clearInterval(timer));
}

/** Returns a function that schedules `task`. All calls of it within `withinMs` lead to one call of `task`. */
export function coalesce(task: () => unknown, withinMs = 300): () => void {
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
