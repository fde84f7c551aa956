// The ECharts option of a map of the US states.

import {grouped, label, withUnit} from '../format.js';
import {token} from '../theme.js';
import {short} from './plot.js';
import {columnOf, text} from './series.js';
import {stateOfCode, stateOfName} from './states.js';
import {baseOption, tooltip, tooltipOption} from './style.js';

export async function registerStates(echarts) {
  if (echarts.getMap('us')) return;
  const [response] = await Promise.all([
    fetch('static/lib/us-atlas-3.0.1/states-albers-10m.json'),
    import('../../lib/topojson-client-3.1.0/topojson-client.min.js'),
  ]);
  const atlas = await response.json();
  echarts.registerMap('us', globalThis.topojson.feature(atlas, atlas.objects.states));
}

/** Parts a chart's rows into those that the map can show, by state, and the rest. */
export function locate(chart, {rows}) {
  const [x, y] = [chart.x, chart.y[0]].map(name => columnOf(rows, name).name);
  const places = rows.results.map(row => ({place: String(row[x] ?? 'no state'), exact: text(row[y]), value: Number(row[y] ?? NaN)}));
  // Where the states go by code, "Georgia" is the country.
  const found = stateOf => places.filter(({place}) => stateOf(place)).length;
  const stateOf = found(stateOfName) > found(stateOfCode) ? stateOfName : stateOfCode;
  const [states, others] = [new Map(), []];
  for (const row of places) {
    const name = stateOf(row.place);
    if (name && !states.has(name) && Number.isFinite(row.value)) states.set(name, {name, ...row});
    else others.push(row);
  }
  return {states: [...states.values()], others};
}

export function mapOption(chart, data) {
  const {states} = locate(chart, data);
  const values = states.map(state => state.value);
  const [min, max] = [Math.min(0, ...values), Math.max(0, ...values)];
  // The atlas is already projected.
  const unchanged = point => point;
  return {
    ...baseOption(),
    animation: false,
    tooltip: tooltipOption('item', ({name, color, data: state}) => tooltip(name, [
      {color, name: label(chart.y[0]), value: state?.exact ? withUnit(grouped(state.exact), chart.unit) : 'none'}])),
    visualMap: {
      min, max: max > min ? max : min + 1, text: [short(max, chart.unit), short(min, chart.unit)],
      orient: 'horizontal', left: 'center', bottom: 0, padding: 0, itemWidth: 8, itemHeight: 160, hoverLink: false,
      textStyle: {color: token('muted')}, inRange: {color: [token('scale-low'), token('scale-middle'), token('scale-high')]},
    },
    series: [{
      id: 'states', type: 'map', map: 'us', data: states, selectedMode: false,
      projection: {project: unchanged, unproject: unchanged}, top: 4, bottom: 28, left: 4, right: 4, preserveAspect: true,
      itemStyle: {areaColor: token('sunken'), borderColor: token('surface'), borderWidth: 1},
      emphasis: {label: {show: false}, itemStyle: {areaColor: token('series-2')}},
    }],
  };
}
