// A table of rows, and the bar that pages through it.

import {h} from './dom.js';
import {count, isNumeric} from './format.js';

export const PAGE = 50;

/** Shows rows as the server spelled them. With onSort, the headings are buttons; sort is {column, descending}. */
export function grid(caption, columns, rows, {sort, onSort} = {}) {
  const kinds = columns.map(column => (isNumeric(column.type) ? 'number' : null));
  const heading = (column, i) => {
    const content = [h('span', {class: 'name'}, column.name), h('span', {class: 'type'}, column.type.toLowerCase())];
    const order = sort?.column === i && (sort.descending ? 'descending' : 'ascending');
    return h('th', {scope: 'col', class: kinds[i], 'aria-sort': order},
      onSort ? h('button', {'data-focus': `sort-${i}`, onclick: () => onSort(i)}, content) : h('div', null, content));
  };
  const cell = (value, i) => h('td', {class: kinds[i]}, value == null ? h('span', {class: 'null'}, 'NULL') : h('div', null, String(value)));
  return h('table', {class: 'grid', 'aria-label': caption},
    h('thead', null, h('tr', null, columns.map(heading))),
    h('tbody', null, rows.map(row => h('tr', null, columns.map((column, i) => cell(row[column.name], i))))));
}

/** The part of the page in which a grid scrolls. */
export function scroller(label) {
  return h('div', {class: 'scroller', tabindex: 0, role: 'region', 'aria-label': label});
}

/** Gives the sort that follows a click on a heading: up, down, and then none. */
export function nextSort(sort, column) {
  if (sort?.column !== column) return {column, descending: false};
  return sort.descending ? null : {column, descending: true};
}

export const lastPage = total => Math.max(Math.ceil(total / PAGE) - 1, 0);

export function pager(page, total, onPage) {
  const last = lastPage(total);
  const step = (text, name, to) => {
    const idle = to === page || to < 0 || to > last;
    return h('button', {'aria-label': name, title: name, 'data-focus': name, 'aria-disabled': idle && 'true', onclick: () => idle || onPage(to)}, text);
  };
  return h('div', {class: 'pager'},
    h('span', {class: 'muted'}, `${count(page * PAGE + 1)}–${count(Math.min((page + 1) * PAGE, total))} of ${count(total)}`),
    last > 0 && [step('«', 'First page', 0), step('‹', 'Previous page', page - 1), step('›', 'Next page', page + 1), step('»', 'Last page', last)]);
}

/** Redraws part of root, and gives the keyboard back to the button that had it. */
export function keepingFocus(root, redraw) {
  const key = root.contains(document.activeElement) && document.activeElement.dataset.focus;
  redraw();
  if (key) root.querySelector(`[data-focus="${key}"]`)?.focus({preventScroll: true});
}
