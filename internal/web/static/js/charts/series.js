// Shapes a chart's rows into series. A point keeps the server's text beside the numbers that place it.

import {instant, isNumeric, isTime, label} from '../format.js';

export const text = value => (value === null ? 'NULL' : String(value));

/** Names in the pipeline file ignore case. */
export const columnOf = (result, name) =>
  result.columns.find(c => c.name === name) ?? result.columns.find(c => c.name.toLowerCase() === name.toLowerCase());

function amount(value) {
  return value !== null && Number.isFinite(Number(value)) ? Number(value) : null;
}

/** Gives {axis, categories, span, series: [{name, points: [{x, y, xText, yText}]}], marks}. */
export function shape(chart, {rows, marks}) {
  const xType = columnOf(rows, chart.x).type;
  const axis = chart.type === 'bar' ? 'category' : isTime(xType) ? 'time' : isNumeric(xType) ? 'value' : 'category';
  const categories = new Map();
  const place = {
    time: instant,
    value: amount,
    category: value => categories.get(value) ?? categories.set(value, categories.size).get(value),
  }[axis];

  function points(result, records, y) {
    const [xName, yName] = [columnOf(result, chart.x).name, columnOf(result, y).name];
    const all = records.map(row => ({x: place(row[xName]), y: amount(row[yName]), xText: text(row[xName]), yText: text(row[yName])}));
    return all.filter(point => Number.isFinite(point.x)).sort((a, b) => a.x - b.x);
  }

  // Categories keep the order of the rows, whichever series has them first.
  const xName = columnOf(rows, chart.x).name;
  if (axis === 'category') rows.results.forEach(row => place(row[xName]));
  let series = chart.y.map(y => ({name: label(y), records: rows.results, y}));
  if (chart.series) {
    const by = columnOf(rows, chart.series).name;
    series = [...Map.groupBy(rows.results, row => text(row[by]))]
      .map(([name, records]) => ({name, records, y: chart.y[0]}))
      .sort((a, b) => a.name.localeCompare(b.name, 'en', {numeric: true}));
  }
  series = series.map(({name, records, y}) => ({name, points: points(rows, records, y)}));

  // A mark beyond the rows, which may be only the latest, must not stretch the axis.
  const xs = series.flatMap(s => s.points.map(point => point.x));
  const [least, most] = [xs.reduce((a, b) => Math.min(a, b), Infinity), xs.reduce((a, b) => Math.max(a, b), -Infinity)];
  const names = [...categories.keys()].map(text);
  const marked = marks ? points(marks, marks.results, chart.y[0]).filter(point => point.x >= least && point.x <= most) : [];
  return {axis, categories: names, span: most - least, series, marks: marked};
}
