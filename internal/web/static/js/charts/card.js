// One chart: it fetches its rows, and redraws in place when they have changed.

import {getExactly} from '../api.js';
import {failure, h, loading, patch, placeholder, show} from '../dom.js';
import {count, grouped, withUnit} from '../format.js';
import {grid, keepingFocus, lastPage, PAGE, pager, scroller} from '../grid.js';
import {latestOnly} from '../poll.js';
import {theme} from '../theme.js';
import {locate, mapOption, registerStates} from './map.js';
import {plotOption} from './plot.js';

const NAMED_OFF_MAP = 3;

export class ChartCard {
  #chart; #signal; #nextSignal; #instance; #data;
  #page = 0;
  #canvas = h('div', {class: 'canvas', role: 'img'});
  #cover = h('div', {class: 'cover'}, loading());
  #rows = scroller('The rows of the chart');
  #foot = h('footer');
  #toggle = h('button', {class: 'quiet small', 'aria-pressed': 'false', onclick: () => this.#toggleRows()}, 'Data');

  constructor(chart, signal) {
    [this.#chart, this.#signal, this.#nextSignal] = [chart, signal, latestOnly(signal)];
    this.#canvas.ariaLabel = `${chart.title}. The Data button shows its values as a table.`;
    this.#rows.hidden = true;
    this.element = h('section', {class: `card chart${chart.wide ? ' wide' : ''}`, 'data-chart': chart.name},
      h('header', null, h('h2', null, chart.title), this.#toggle),
      h('div', {class: 'stage'}, this.#canvas, this.#rows, this.#cover),
      this.#foot);
    const sizes = new ResizeObserver(() => {
      this.#instance?.resize();
      this.#draw();
    });
    sizes.observe(this.#canvas);
    theme.addEventListener('change', () => this.#draw(), {signal});
    signal.addEventListener('abort', () => {
      sizes.disconnect();
      this.#instance?.dispose();
    });
  }

  /** Fetches the rows for the chosen values of the filters, and gives the filters' values, if it can. */
  async refresh(chosen) {
    const signal = this.#nextSignal();
    const filters = new URLSearchParams([...chosen].filter(([name]) => this.#chart.filters.includes(name)));
    try {
      const [data] = await Promise.all([getExactly(`charts/${encodeURIComponent(this.#chart.name)}?${filters}`, signal), this.#prepare()]);
      signal.throwIfAborted();
      if (JSON.stringify(data) !== JSON.stringify(this.#data)) {
        this.#data = data;
        this.#draw();
      }
      const nothing = !data.rows?.results.length;
      patch(this.#cover, nothing && placeholder('No rows yet', 'The chart appears when its query has some.'));
      return data.filters;
    } catch (error) {
      // While the connection is lost the banner says so, and the last picture stays.
      if (!signal.aborted && !(error.status === 0 && this.#data)) patch(this.#cover, failure(error));
      return undefined;
    }
  }

  async #prepare() {
    const echarts = await import('../../lib/echarts-6.1.0/echarts.esm.min.js');
    if (this.#chart.type === 'us_map') await registerStates(echarts);
    if (!this.#signal.aborted) this.#instance ??= echarts.init(this.#canvas, null, {renderer: 'svg'});
  }

  #draw() {
    if (!this.#data?.rows) return show(this.#foot);
    const option = this.#chart.type === 'us_map' ? mapOption : plotOption;
    this.#instance.setOption(option(this.#chart, this.#data, this.#canvas.clientWidth), {replaceMerge: ['series']});
    return this.#drawRows();
  }

  #drawRows() {
    const {columns, results} = this.#data.rows;
    if (this.#rows.hidden) return patch(this.#foot, this.#chart.type === 'us_map' && this.#offMap());
    const page = Math.min(this.#page, lastPage(results.length));
    patch(this.#rows, grid(this.#chart.title, columns, results.slice(page * PAGE, (page + 1) * PAGE)));
    return keepingFocus(this.#foot, () => show(this.#foot, results.length > PAGE && pager(page, results.length, to => {
      this.#page = to;
      this.#drawRows();
    })));
  }

  #offMap() {
    const others = locate(this.#chart, this.#data).others.sort((a, b) => (b.value || 0) - (a.value || 0));
    const named = others.slice(0, NAMED_OFF_MAP).map(row => `${row.place} ${withUnit(grouped(row.exact), this.#chart.unit)}`);
    const more = others.length > named.length ? `, and ${count(others.length - named.length)} more` : '';
    return others.length > 0 && h('p', {class: 'muted'}, `Not on the map: ${named.join(', ')}${more}`);
  }

  #toggleRows() {
    this.#rows.hidden = !this.#rows.hidden;
    this.#toggle.ariaPressed = String(!this.#rows.hidden);
    if (this.#data?.rows) this.#drawRows();
  }
}
