// The published tables, a page at a time: results in one view, late and rejected rows in another.

import {download, get, query, quoteName} from '../api.js';
import {badge, failure, h, loading, patch, placeholder, show} from '../dom.js';
import {count} from '../format.js';
import {grid, keepingFocus, lastPage, nextSort, PAGE, pager, scroller} from '../grid.js';
import {latestOnly, poll} from '../poll.js';

const EVERY = 2000;

// Why the rows of each kind of table are there.
const REASONS = {
  late: 'These rows came after the watermark had closed their window, so they are missing from it. They count in every query without that window.',
  rejected: 'These rows could not be read. Each has its file, line, text and reason.',
  set_aside: 'These rows broke an expectation. The column _rules names the rules.',
};

export const tablesView = context => browser(context, 'tables', async tables => tables.filter(table => !REASONS[table.kind]),
  ['No tables yet', 'The results of file and MySQL sinks appear here.']);

export const straysView = context => browser(context, 'strays', tables => withRows(tables.filter(table => REASONS[table.kind]), context.signal),
  ['No late or rejected rows', 'Rows that come too late for their window, or cannot be read, appear here with the reason.']);

/** Counts the rows of tables, and leaves out the empty ones. */
async function withRows(tables, signal) {
  if (tables.length === 0) return tables;
  const counts = tables.map((table, i) => `(SELECT count(*) FROM ${quoteName(table.name)}) AS n${i}`);
  const [row] = (await query(`SELECT ${counts.join(', ')}`, signal)).results;
  return tables.map((table, i) => ({...table, rows: Number(row[`n${i}`])})).filter(table => table.rows > 0);
}

/**
 * Gives text that changes when the tables of a view, or one of them, may have. Each query is a line
 * of the access log, so none is made while it stays the same.
 */
function version(now, table) {
  const sink = now.queries.flatMap(q => q.sinks).find(s => s.name === table?.name);
  const strays = [now.sources.map(source => [source.late, source.rejected]), now.expectations.map(rule => rule.hit)];
  // Stray rows are counted as they are read, so their commit is still to come.
  const settling = !sink && now.checkpoints.count;
  return JSON.stringify([now.run, now.state, now.schedule?.last_success, sink ?? strays, settling]);
}

function browser({status, signal, item}, path, choose, nothing) {
  const list = h('nav', {class: 'card side', 'aria-label': 'Tables'});
  const root = h('div', null, loading());
  let open, tables, listed;

  poll(async () => {
    const {now} = status;
    try {
      if (listed !== version(now)) [tables, listed] = [await choose((await get('tables', signal)).tables), version(now)];
    } catch (error) {
      if (!open) patch(root, failure(error));
      return;
    }
    const table = tables.find(t => t.name === (open?.name ?? item)) ?? tables[0];
    if (!table) {
      open = undefined;
      patch(root, h('div', {class: 'card'}, placeholder(...nothing)));
      return;
    }
    if (open?.name !== table.name) {
      open = new Sheet(table, signal);
      show(root, h('div', {class: 'split'}, list, open.element));
    }
    patch(list, tables.map(t => h('a', {href: `#/${path}/${encodeURIComponent(t.name)}`, title: t.name, 'aria-current': t === table && 'true'},
      h('span', null, t.name), t.rows && h('span', {class: 'muted'}, count(t.rows)))));
    await open.update(table, table.rows ? `${now.run} ${table.rows}` : version(now, table));
  }, EVERY, signal);
  return root;
}

/** One table, which the server sorts and pages. */
class Sheet {
  #table; #version; #nextSignal; #shown;
  #page = 0;
  #sort = null;
  #body = show(scroller('Rows'), loading());
  #foot = h('footer');
  #trouble = h('div');

  constructor(table, signal) {
    [this.name, this.#nextSignal] = [table.name, latestOnly(signal)];
    const save = () => download(this.#select(), signal)
      .then(cut => show(this.#trouble, cut && h('p', {class: 'notice', role: 'status'}, cut)), error => show(this.#trouble, failure(error)));
    this.element = h('section', {class: 'card sheet'},
      h('header', null, h('h2', null, table.name), REASONS[table.kind] && badge(table.kind.replace('_', ' '), 'warn'),
        h('div', {class: 'actions'}, h('button', {class: 'quiet', onclick: () => this.#load()}, 'Refresh'), h('button', {onclick: save}, 'Download CSV'))),
      REASONS[table.kind] && h('p', {class: 'muted reason'}, REASONS[table.kind]),
      this.#trouble, this.#body, this.#foot);
  }

  /** Reads the page again if the table has changed. */
  async update(table, version) {
    [this.#table, this.#version] = [table, version];
    if (version !== this.#shown) await this.#load();
  }

  #select() {
    const from = `SELECT * FROM ${quoteName(this.name)}`;
    if (!this.#sort) return from;
    // The other columns settle ties, so that no row shows on two pages.
    const {column, descending} = this.#sort;
    const others = this.#table.columns.map((_, i) => i + 1).filter(position => position !== column + 1);
    return `${from} ORDER BY ${[`${column + 1}${descending ? ' DESC' : ''}`, ...others].join(', ')}`;
  }

  async #load() {
    const [signal, version] = [this.#nextSignal(), this.#version];
    try {
      const total = Number((await query(`SELECT count(*) AS n FROM ${quoteName(this.name)}`, signal)).results[0].n);
      this.#page = Math.min(this.#page, lastPage(total));
      const {columns, results} = await query(`${this.#select()} LIMIT ${PAGE} OFFSET ${this.#page * PAGE}`, signal);
      this.#shown = version;
      keepingFocus(this.element, () => this.#draw(columns, results, total));
    } catch (error) {
      if (signal.aborted) return;
      patch(this.#shown ? this.#trouble : this.#body, failure(error));
      this.#shown &&= 'out of date';
    }
  }

  #draw(columns, results, total) {
    const go = (page, sort) => {
      [this.#page, this.#sort, this.#body.scrollTop] = [page, sort, 0];
      this.#load();
    };
    show(this.#trouble);
    patch(this.#body, grid(this.name, columns, results, {sort: this.#sort, onSort: column => go(0, nextSort(this.#sort, column))}),
      total === 0 && placeholder('No rows'));
    show(this.#foot, total > 0 && pager(this.#page, total, page => go(page, this.#sort)));
  }
}
