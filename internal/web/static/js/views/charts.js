// The charts that the pipeline file declares. Filters of one name share one control.

import {get} from '../api.js';
import {ChartCard} from '../charts/card.js';
import {failure, h, loading, placeholder, show} from '../dom.js';
import {label} from '../format.js';
import {poll} from '../poll.js';

const EVERY = 1500;
const chosen = new Map();

export function chartsView({signal}) {
  const root = h('div', null, loading());
  let refresh, declared;

  // The list is asked for again, since the server may have been restarted with other charts.
  poll(async () => {
    try {
      const {charts} = await get('charts', signal);
      if (JSON.stringify(charts) !== declared) [declared, refresh] = [JSON.stringify(charts), board(root, charts, signal)];
    } catch (error) {
      if (!refresh) show(root, failure(error));
    }
    await refresh?.();
  }, EVERY, signal);
  return root;
}

/** Fills root, and gives the function that brings it up to date. */
function board(root, charts, signal) {
  if (charts.length === 0) {
    show(root, h('div', {class: 'card'}, placeholder('No charts', 'Declare line charts, bar charts and maps under charts: in the pipeline file.')));
    return async () => {};
  }
  const cards = charts.map(chart => new ChartCard(chart, signal));
  shareOddRows(charts, cards);
  const controls = new Map(charts.flatMap(chart => chart.filters).map(name => [name, new Filter(name, refresh)]));

  // One chart at a time leaves the server's other places for queries to other people.
  async function refresh() {
    const offered = new Map();
    for (const card of cards) {
      for (const {name, values} of (await card.refresh(chosen)) ?? []) offered.set(name, [...(offered.get(name) ?? []), ...values]);
    }
    offered.forEach((values, name) => controls.get(name)?.offer(values));
  }

  show(root,
    controls.size > 0 && h('div', {class: 'filters'}, [...controls.values()].map(control => control.element)),
    h('div', {class: 'board'}, cards.map(card => card.element)));
  return refresh;
}

/** Charts stand in pairs. Where that would leave one alone, the last three share a row. */
function shareOddRows(charts, cards) {
  let run = 0;
  charts.forEach((chart, i) => {
    run = chart.wide ? 0 : run + 1;
    const ends = charts[i + 1]?.wide ?? true;
    if (ends && run > 1 && run % 2 === 1) cards.slice(i - 2, i + 1).forEach(card => card.element.classList.add('third'));
  });
}

class Filter {
  #name; #select; #values;

  constructor(name, onChange) {
    this.#name = name;
    this.#select = h('select', {name, onchange: () => {
      const at = this.#select.selectedIndex;
      if (at === 0) chosen.delete(name);
      else chosen.set(name, this.#values[at - 1]);
      onChange();
    }});
    this.element = h('label', null, label(name), this.#select);
    this.offer([]);
  }

  offer(values) {
    const current = chosen.get(this.#name);
    const all = [...new Set(current === undefined ? values : [...values, current])];
    if (JSON.stringify(all) === JSON.stringify(this.#values)) return;
    this.#values = all;
    show(this.#select, h('option', null, 'All'), all.map(value => h('option', {selected: value === current}, value)));
  }
}
