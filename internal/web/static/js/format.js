// Numbers and times as text. Nothing here depends on the browser's zone or language.

const WHOLE = new Intl.NumberFormat('en-US', {maximumFractionDigits: 0});
const COMPACT = new Intl.NumberFormat('en-US', {notation: 'compact', maximumSignificantDigits: 3});

export const isNumeric = type => /^(INTEGER|BIGINT|DOUBLE|DECIMAL)/.test(type);
export const isTime = type => /^(DATE|TIMESTAMP)/.test(type);

export const count = n => WHOLE.format(n);
export const compact = n => COMPACT.format(n);
export const plural = (n, noun) => `${count(n)} ${noun}${Number(n) === 1 ? '' : 's'}`;
export const rate = n => `${n >= 1 || n === 0 ? compact(Math.round(n)) : '<1'}/s`;

/** Groups the thousands of a number's text, and changes no digit. */
export function grouped(text) {
  return String(text).replace(/^-?\d+/, whole => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** Puts a currency sign before a number, and any other unit after it. */
export function withUnit(text, unit) {
  if (!unit) return text;
  if (/^\p{Sc}$/u.test(unit)) return text.replace(/^-?/, sign => sign + unit);
  return unit === '%' ? text + unit : `${text} ${unit}`;
}

export function bytes(n) {
  const units = ['B', 'KB', 'MB', 'GB', 'TB'];
  const power = Math.min(Math.floor(Math.log2(Math.max(n, 1)) / 10), units.length - 1);
  return `${(n / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

export function duration(seconds) {
  if (seconds < 1) return `${(seconds * 1000).toFixed(seconds < 0.01 ? 1 : 0)} ms`;
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'min'], [1, 's']].find(([least]) => seconds >= least);
  return `${count(Math.floor(seconds / size))} ${unit}`;
}

/** Tells how far one of the server's times is from another. */
export function relative(time, now) {
  const seconds = (Date.parse(now) - Date.parse(time)) / 1000;
  if (Math.abs(seconds) < 1) return 'just now';
  return seconds > 0 ? `${duration(seconds)} ago` : `in ${duration(-seconds)}`;
}

export const utc = time => `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

/** Reads a DATE, TIMESTAMP or TIMESTAMPTZ as milliseconds on an axis that is drawn in UTC. */
export function instant(text) {
  const [, date, time = '00:00:00'] = /^(\d{4}-\d\d-\d\d)(?:[ T]([\d:.]+))?/.exec(text) ?? [];
  return Date.parse(`${date}T${time}Z`);
}

/** Turns a column's name into a label. */
export const label = name => name.replaceAll('_', ' ').replace(/^./, first => first.toUpperCase());
