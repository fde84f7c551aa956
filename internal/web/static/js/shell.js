// The frame around the views: name, state, tabs, and the choice of view by the address.

import {signOut} from './api.js';
import {h, loading, patch, show, svg} from './dom.js';
import {Status} from './status.js';
import {latestOnly} from './poll.js';
import {toggleTheme} from './theme.js';
import {chartsView} from './views/charts.js';
import {consoleView} from './views/console.js';
import {pipelineView} from './views/pipeline.js';
import {straysView, tablesView} from './views/tables.js';

// A view takes {status, signal, item} and gives its element. The address is #/VIEW or #/VIEW/ITEM.
const VIEWS = [
  {path: 'charts', title: 'Charts', open: chartsView},
  {path: 'pipeline', title: 'Pipeline', open: pipelineView},
  {path: 'tables', title: 'Tables', open: tablesView},
  {path: 'strays', title: 'Late & rejected', open: straysView},
  {path: 'sql', title: 'SQL', open: consoleView},
];

const STATES = {
  starting: ['Starting', 'warn'], live: ['Live', 'good'], bounded: ['Running once', 'good'],
  scheduled: ['Scheduled', 'info'], serving: ['Not running', ''], lost: ['Offline', 'bad'],
};

export function shell(signal) {
  const status = new Status(signal);
  const name = h('span', {class: 'pipeline-name'});
  const state = h('span', {role: 'status'});
  const banner = h('div', {role: 'alert'});
  const tabs = VIEWS.map(view => h('a', {href: `#/${view.path}`}, view.title));
  const main = h('main', {tabindex: -1}, loading());
  const nextSignal = latestOnly(signal);

  function route() {
    if (!status.now) return;
    const [, path, item] = location.hash.split('/');
    const view = VIEWS.find(v => v.path === path) ?? VIEWS[status.now.charts > 0 ? 0 : 1];
    tabs.forEach((tab, i) => (tab.ariaCurrent = VIEWS[i] === view ? 'page' : null));
    document.title = `${view.title} · ${status.now.pipeline} · streamd`;
    const hadFocus = main.contains(document.activeElement);
    show(main, h('h1', {class: 'unseen'}, view.title), view.open({status, signal: nextSignal(), item: decode(item)}));
    if (hadFocus) main.focus({preventScroll: true});
  }

  let routed = false;
  status.addEventListener('change', () => {
    const [text, tone] = STATES[status.error ? 'lost' : status.now.state];
    patch(name, status.now?.pipeline);
    patch(state, h('span', {class: `badge dotted ${tone}`}, text));
    patch(banner, status.error && h('p', {class: 'banner'}, 'The connection to the server is lost. What you see may be out of date. Trying again…'));
    if (status.now && !routed) {
      routed = true;
      route();
    }
  });
  addEventListener('hashchange', route, {signal});

  return [
    h('header', {class: 'bar'},
      h('div', {class: 'brand'}, h('img', {src: 'static/icon.svg', alt: ''}), h('span', {class: 'product'}, 'streamd'), name, state),
      h('nav', {'aria-label': 'Views'}, tabs),
      h('div', {class: 'actions'},
        h('button', {class: 'quiet icon', 'aria-label': 'Switch between light and dark', title: 'Light or dark', onclick: toggleTheme}, halfMoon()),
        h('button', {class: 'quiet', id: 'sign-out', onclick: signOut}, 'Sign out'))),
    banner,
    main,
  ];
}

function decode(item) {
  try {
    return item && decodeURIComponent(item);
  } catch {
    return item;
  }
}

function halfMoon() {
  return svg('svg', {viewBox: '0 0 16 16', width: 16, height: 16, 'aria-hidden': 'true'},
    svg('circle', {cx: 8, cy: 8, r: 6.5, fill: 'none', stroke: 'currentColor', 'stroke-width': 1.4}),
    svg('path', {d: 'M8 1.5a6.5 6.5 0 0 1 0 13z', fill: 'currentColor'}));
}
