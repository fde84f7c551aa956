// Follows /status for the whole page, and turns its counts into rates.

import {getStatus} from './api.js';
import {poll} from './poll.js';

const EVERY = 1000;
const HISTORY = 60;
// A rate is taken over several answers, since input comes in bursts.
const SMOOTHING = 3;

export class Status extends EventTarget {
  /** The latest answers of one run, the oldest first. */
  history = [];
  /** Why the last request failed, or null. */
  error = null;

  constructor(signal) {
    super();
    poll(() => this.#refresh(signal), EVERY, signal);
  }

  get now() {
    return this.history.at(-1);
  }

  /** Calls listener with each answer, the present one included. */
  watch(listener, signal) {
    const tell = () => this.now && listener(this.now);
    this.addEventListener('change', tell, {signal});
    tell();
  }

  /** Gives the growth a second of the count that `read` finds in an answer. */
  rate(read, end = this.history.length - 1, span = SMOOTHING) {
    const [from, to] = [this.history[Math.max(end - span, 0)], this.history[end]];
    const seconds = (Date.parse(to.now) - Date.parse(from.now)) / 1000;
    return seconds > 0 ? Math.max((read(to) - read(from)) / seconds, 0) : 0;
  }

  rates(read) {
    return this.history.slice(1).map((_, i) => this.rate(read, i + 1));
  }

  async #refresh(signal) {
    try {
      const answer = await getStatus(AbortSignal.any([signal, AbortSignal.timeout(10 * EVERY)]));
      this.history = answer.run === this.now?.run ? [...this.history.slice(-HISTORY), answer] : [answer];
      this.error = null;
    } catch (error) {
      this.error = error;
    }
    if (!signal.aborted) this.dispatchEvent(new Event('change'));
  }
}
