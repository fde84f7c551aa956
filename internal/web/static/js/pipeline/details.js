// What the panel beside the graph says of the chosen source or query.

import {badge, h} from '../dom.js';
import {bytes, count, duration, plural, rate, relative, utc} from '../format.js';

export function details(node, status) {
  return node.source ? sourceDetails(node, status) : queryDetails(node, status);
}

const facts = pairs => h('dl', null, pairs.filter(Boolean).map(([term, value]) => [h('dt', null, term), h('dd', null, value)]));

function sourceDetails({source, rows}, status) {
  const {counted, now} = status.now;
  return [
    h('header', null, h('h2', null, source.name), badge(`${source.type} source`)),
    facts([
      counted && ['Rows', count(source.rows)],
      counted && ['Rate', rate(status.rate(rows))],
      counted && ['Read', bytes(source.bytes)],
      counted && ['Late', count(source.late)],
      counted && ['Rejected', count(source.rejected)],
      source.unreadable_files > 0 && ['Unreadable files', count(source.unreadable_files)],
      ['Event time', source.event_time ?? 'none'],
      source.watermark && ['Watermark', utc(source.watermark)],
      source.watermark && ['By the clock', relative(source.watermark, now)],
    ]),
  ];
}

function queryDetails({query}, status) {
  const {counted, queries} = status.now;
  const at = queries.indexOf(query);
  const figures = (operator, i) => [
    plural(operator.rows, 'row'), rate(status.rate(answer => answer.queries[at].operators[i].rows)), `${duration(operator.seconds)} of work`,
    operator.open_windows !== undefined && plural(operator.open_windows, 'open window'),
  ].filter(Boolean).join(' · ');
  const step = (operator, i) => h('li', {class: operator.stateful && 'stateful', 'data-depth': Math.min(operator.depth, 4)},
    h('strong', null, operator.kind), ' ', h('code', null, operator.text),
    operator.details?.map(detail => h('p', {class: 'muted'}, detail)),
    counted && h('p', {class: 'figures'}, figures(operator, i)));
  const written = sink => plural(sink.rows, 'row') + (sink.retractions > 0 ? `, ${count(sink.retractions)} retracted` : '');
  return [
    h('header', null, h('h2', null, query.name), query.updating && badge('updating', 'info')),
    query.sinks.length > 0 && [h('h3', null, 'Sinks'), facts(query.sinks.map(sink => [sink.name, counted ? written(sink) : sink.format || sink.type]))],
    h('h3', null, 'Operators, the last first'),
    h('ol', {class: 'operators'}, query.operators.map(step)),
  ];
}
