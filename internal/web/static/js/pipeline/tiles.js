// The figures at the top of the pipeline view.

import {h, svg} from '../dom.js';
import {bytes, count, duration, plural, rate, relative, utc} from '../format.js';

const sum = (sources, key) => sources.reduce((total, source) => total + source[key], 0);

function tile(title, value, note, extra) {
  return h('div', {class: 'card tile'}, h('h2', null, title), h('div', {class: 'figure'}, h('strong', null, value), extra), h('p', {class: 'muted'}, note));
}

export function tiles(status) {
  const {now} = status;
  if (now.state === 'serving') return [];
  return [...(now.schedule ? scheduleTiles(now) : [inputTile(status)]), ...(now.state_bytes === undefined ? [] : liveTiles(now)), strayTile(now)];
}

function inputTile(status) {
  const rows = answer => sum(answer.sources, 'rows');
  return tile('Rows in', rate(status.rate(rows)), `${plural(rows(status.now), 'row')} since the start`, sparkline(status.rates(rows)));
}

function liveTiles({now, sources, checkpoints, state_bytes: size, queries}) {
  const timed = sources.filter(source => source.event_time);
  const slowest = timed.filter(source => source.watermark).sort((a, b) => Date.parse(a.watermark) - Date.parse(b.watermark))[0];
  const [day, time] = slowest ? utc(slowest.watermark).split(' ') : [];
  const stateful = queries.flatMap(query => query.operators).filter(operator => operator.stateful).length;
  const failures = checkpoints.failures > 0 ? `, ${count(checkpoints.failures)} failed` : '';
  return [
    tile('Watermark', time ?? '–', slowest ? `${day}, of ${slowest.name}` : timed.length ? 'No event time seen yet' : 'No source has an event time'),
    tile('State', bytes(size), `on disk, for ${plural(stateful, 'operator')}`),
    tile('Checkpoints', count(checkpoints.count),
      (checkpoints.last ? `${relative(checkpoints.last, now)}, took ${duration(checkpoints.last_seconds)}` : 'None in this run') + failures),
  ];
}

function scheduleTiles({now, schedule, sources}) {
  const due = Date.parse(schedule.next) <= Date.parse(now);
  return [
    tile('Last success', schedule.last_success ? relative(schedule.last_success, now) : '–',
      schedule.last_success ? `took ${duration(schedule.last_seconds)}` : 'None yet'),
    tile('Next run', due ? 'under way' : relative(schedule.next, now), utc(schedule.next)),
    tile('Runs', count(schedule.successes + schedule.failures), `since the start, ${count(schedule.failures)} failed`),
    tile('Rows in', count(sum(sources, 'rows')), 'in the latest of them'),
  ];
}

function strayTile({sources}) {
  const [late, rejected] = [sum(sources, 'late'), sum(sources, 'rejected')];
  return tile('Late & rejected', count(late + rejected), h('a', {href: '#/strays'}, `${count(late)} late, ${count(rejected)} rejected in this run`));
}

function sparkline(values) {
  const [width, height, most] = [80, 24, Math.max(...values, 1)];
  if (values.length < 2) return null;
  const points = values.map((value, i) => `${((i * width) / (values.length - 1)).toFixed(1)},${(height - 1 - (value / most) * (height - 2)).toFixed(1)}`);
  return svg('svg', {class: 'sparkline', viewBox: `0 0 ${width} ${height}`, 'aria-hidden': 'true'}, svg('polyline', {points: points.join(' ')}));
}
