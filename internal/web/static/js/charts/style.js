// What all charts share: the page's colours, and tooltips that are made of elements and never of HTML.

import {h} from '../dom.js';
import {token} from '../theme.js';

export const palette = () => [1, 2, 3, 4, 5, 6, 7, 8].map(i => token(`series-${i}`));

export function baseOption() {
  return {
    useUTC: true,
    color: palette(),
    animation: !matchMedia('(prefers-reduced-motion: reduce)').matches,
    animationDuration: 0,
    animationDurationUpdate: 300,
    textStyle: {fontFamily: token('font'), color: token('muted')},
  };
}

export function tooltipOption(trigger, formatter) {
  return {
    trigger, formatter, confine: true, padding: [8, 10], transitionDuration: 0,
    backgroundColor: token('surface'), borderColor: token('line'), textStyle: {color: token('text'), fontSize: 12},
  };
}

/** lines are {color, name, value}. */
export function tooltip(title, lines) {
  return h('div', {class: 'tooltip'},
    h('strong', null, title),
    lines.map(({color, name, value}) => {
      const swatch = h('i');
      swatch.style.background = color;
      return h('div', null, swatch, h('span', null, name), h('b', null, value));
    }));
}
