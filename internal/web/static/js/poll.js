// Repeating work for as long as a view is open and in sight.

const MOST_OF_THE_TIME = 0.2;

/**
 * Runs task now and then every `pause` milliseconds, until signal aborts. A slow task is run less
 * often, so that an open page takes little from the stream. task deals with its own errors.
 */
export async function poll(task, pause, signal) {
  while (!signal.aborted) {
    const start = performance.now();
    await task();
    const took = performance.now() - start;
    await sleep(Math.min(Math.max(pause, took / MOST_OF_THE_TIME - took), 30 * pause));
    while (document.hidden && !signal.aborted) await sleep(pause);
  }
}

const sleep = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));

/** Gives a function whose every call aborts the signal of the call before, as does the parent. */
export function latestOnly(parent) {
  let controller;
  parent.addEventListener('abort', () => controller?.abort());
  return () => {
    controller?.abort();
    controller = new AbortController();
    if (parent.aborted) controller.abort();
    return controller.signal;
  };
}
