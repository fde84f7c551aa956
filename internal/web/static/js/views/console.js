// The SQL console.

import {download, get, query, quoteName} from '../api.js';
import {failure, h, loading, placeholder, show} from '../dom.js';
import {duration, plural} from '../format.js';
import {grid, keepingFocus, PAGE, pager, scroller} from '../grid.js';
import {latestOnly} from '../poll.js';

const DRAFT = 'streamd.sql';

export function consoleView({signal}) {
  const nextSignal = latestOnly(signal);
  const keep = () => sessionStorage.setItem(DRAFT, editor.value);
  const editor = h('textarea', {id: 'sql', rows: 6, spellcheck: 'false', autocapitalize: 'none', 'aria-label': 'SQL', oninput: keep, onkeydown});
  const stop = h('button', {type: 'button', hidden: true, onclick: cancel}, 'Stop');
  const note = h('span', {class: 'muted', role: 'status'}, 'Ctrl+Enter runs the query');
  const trouble = h('div');
  const output = h('section', {class: 'card sheet', id: 'result'}, placeholder('No query yet', 'A SELECT here reads the published tables, as of one commit.'));
  const schema = h('aside', {class: 'card side', 'aria-label': 'Tables and their columns'}, loading());
  editor.value = sessionStorage.getItem(DRAFT) ?? '';

  function onkeydown(event) {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) run(event);
  }

  function cancel() {
    nextSignal();
    finish('Stopped');
  }

  function finish(text) {
    stop.hidden = true;
    output.ariaBusy = null;
    show(note, text);
  }

  /** Does one job at a time. The job gives the words for its outcome. */
  async function attempt(job) {
    const [current, start] = [nextSignal(), performance.now()];
    [stop.hidden, output.ariaBusy] = [false, 'true'];
    show(note, 'Running…');
    show(trouble);
    try {
      finish(`${await job(current)} in ${duration((performance.now() - start) / 1000)}`);
    } catch (error) {
      if (current.aborted) return;
      finish('Failed');
      output.hidden = true;
      show(trouble, failure(error));
    }
  }

  function run(event) {
    event.preventDefault();
    attempt(async current => {
      const result = await query(editor.value, current);
      showResult(output, result, 0);
      if (result.truncated) warn(`Not all rows are shown: ${result.message}.`);
      return plural(result.results.length, 'row');
    });
  }

  const warn = text => show(trouble, text && h('p', {class: 'notice', role: 'status'}, text));
  const save = () => attempt(async current => {
    warn(await download(editor.value, current));
    return 'Exported';
  });

  function insert(name) {
    editor.setRangeText(spelled(name), editor.selectionStart, editor.selectionEnd, 'end');
    editor.focus();
    keep();
  }

  get('tables', signal).then(({tables}) => {
    show(schema, tables.length === 0 ? placeholder('No tables yet') : tables.map(table => h('details', null,
      h('summary', null, table.name),
      table.columns.map(column => h('button', {title: 'Insert the name', onclick: () => insert(column.name)},
        h('span', null, column.name), h('span', {class: 'muted'}, column.type.toLowerCase()))))));
    if (editor.value === '' && tables.length > 0) editor.value = `SELECT *\nFROM ${spelled(tables[0].name)}\nLIMIT 100`;
  }, error => show(schema, failure(error)));

  return h('div', {class: 'split console'}, schema,
    h('div', {class: 'stack'},
      h('form', {class: 'card editor', onsubmit: run}, editor,
        h('footer', null, h('button', {class: 'primary', id: 'run'}, 'Run'), h('button', {type: 'button', id: 'download', onclick: save}, 'Download CSV'), stop, note)),
      trouble, output));
}

const spelled = name => (/^[A-Za-z_]\w*$/.test(name) ? name : quoteName(name));

function showResult(output, result, page) {
  const {columns, results} = result;
  output.hidden = false;
  keepingFocus(output, () => show(output,
    show(scroller('The result'), grid('The result', columns, results.slice(page * PAGE, (page + 1) * PAGE)), results.length === 0 && placeholder('No rows')),
    h('footer', null, results.length > 0 && pager(page, results.length, to => showResult(output, result, to)))));
}
