// The ECharts option of a line or bar chart.

import {compact, grouped, withUnit} from '../format.js';
import {token} from '../theme.js';
import {shape} from './series.js';
import {baseOption, tooltip, tooltipOption} from './style.js';

const FEW_POINTS = 30;
const FEW_BARS = 16;
const TWO_MONTHS = 61 * 86_400_000;

export function plotOption(chart, data, width) {
  const shaped = shape(chart, data);
  const {series, marks} = shaped;
  const item = point => ({value: chart.horizontal ? [point.y, point.x] : [point.x, point.y], point});
  const drawn = series.map(({name, points}) => ({
    id: `series ${name}`, name, type: chart.type, data: points.map(item), stack: chart.stacked ? 'all' : undefined,
    encode: chart.horizontal ? {x: 0, y: 1} : undefined,
    ...(chart.type === 'line' ? lineStyle(chart, series.length, points.length) : barStyle(chart, series.length, points.length)),
  }));
  if (chart.marks) {
    drawn.push({
      id: 'marks', name: chart.marks, type: 'scatter', data: marks.map(item), symbolSize: 11, z: 5,
      itemStyle: {color: token('bad'), opacity: 1, borderColor: token('surface'), borderWidth: 2},
    });
  }
  const [along, across] = [positionAxis(chart, shaped, width), valueAxis(chart, series, width)];
  const legend = drawn.length > 1 || Boolean(chart.series);
  return {
    ...baseOption(),
    grid: {left: 4, right: chart.horizontal ? 52 : 16, top: legend ? 40 : 16, bottom: 4, outerBoundsMode: 'same', outerBoundsContain: 'axisLabel'},
    legend: {
      show: legend, type: 'scroll', top: 0, left: 0, icon: 'circle', itemWidth: 9, itemHeight: 9, itemGap: 16,
      textStyle: {color: token('text')}, pageTextStyle: {color: token('muted')}, pageIconColor: token('muted'), inactiveColor: token('line-strong'),
    },
    tooltip: {
      ...tooltipOption('axis', items => tooltip(items[0].data.point.xText, items.map(({color, seriesName, data: {point}}) => (
        {color, name: seriesName, value: point.y === null ? point.yText : withUnit(grouped(point.yText), chart.unit)})))),
      axisPointer: {type: chart.type === 'bar' ? 'shadow' : 'line', axis: chart.horizontal ? 'y' : 'x'},
    },
    xAxis: chart.horizontal ? across : along,
    yAxis: chart.horizontal ? along : across,
    series: drawn,
  };
}

function lineStyle(chart, lines, points) {
  const filled = chart.stacked || lines === 1;
  return {showSymbol: points <= FEW_POINTS, symbol: 'circle', symbolSize: 6, lineStyle: {width: 2}, areaStyle: filled ? {opacity: chart.stacked ? 0.35 : 0.1} : undefined};
}

function barStyle(chart, sets, bars) {
  const corners = chart.horizontal ? [0, 3, 3, 0] : [3, 3, 0, 0];
  return {
    barMaxWidth: chart.horizontal ? 20 : 56,
    itemStyle: {borderRadius: chart.stacked ? 0 : corners},
    labelLayout: {hideOverlap: true},
    label: {
      show: sets === 1 && bars <= FEW_BARS, position: chart.horizontal ? 'right' : 'top', color: token('muted'), fontSize: 11,
      formatter: ({data}) => (data.point.y === null ? '' : short(data.point.y, chart.unit, 10_000)),
    },
  };
}

/** Abbreviates all but the whole numbers below a limit. A unit of more than a sign would crowd an axis. */
export function short(value, unit, limit = 0) {
  const text = Number.isInteger(value) && Math.abs(value) < limit ? grouped(value) : compact(value);
  return withUnit(text, unit?.length === 1 ? unit : '');
}

function positionAxis(chart, {axis: type, categories, span}, width) {
  const axis = {
    type, axisTick: {show: false}, splitLine: {show: false}, axisLine: {lineStyle: {color: token('line-strong')}},
    axisLabel: {color: token('muted'), hideOverlap: true},
  };
  if (type === 'time') {
    const day = '{MMM} {d}';
    const [year, month] = span < TWO_MONTHS ? [day, day] : ['{yyyy}', '{MMM}'];
    const formatter = {year, month, day, hour: '{HH}:{mm}', minute: '{HH}:{mm}'};
    return {...axis, splitNumber: Math.max(Math.floor(width / 130), 3), axisLabel: {...axis.axisLabel, formatter}};
  }
  if (type === 'value') return {...axis, min: 'dataMin', max: 'dataMax', axisLabel: {...axis.axisLabel, formatter: value => String(value)}};
  const few = categories.length <= FEW_BARS;
  const room = chart.horizontal ? Math.min(width * 0.38, 220) : few ? (width - 70) / categories.length - 4 : 120;
  const all = few && room >= 44;
  return {
    ...axis, data: categories, inverse: chart.horizontal,
    axisLabel: {...axis.axisLabel, width: all ? room : Math.max(room, 120), overflow: 'truncate', interval: all ? 0 : 'auto', hideOverlap: !all},
  };
}

function valueAxis(chart, series, width) {
  const whole = series.every(({points}) => points.every(point => Number.isInteger(point.y ?? 0)));
  return {
    type: 'value', splitNumber: chart.horizontal && width < 480 ? 2 : 4, minInterval: whole ? 1 : 0,
    splitLine: {lineStyle: {color: token('line')}},
    axisLabel: {color: token('muted'), hideOverlap: true, formatter: value => short(value, chart.unit)},
  };
}
