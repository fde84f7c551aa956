// The running pipeline: its figures, its graph and its expectations.

import {h, patch, placeholder} from '../dom.js';
import {count} from '../format.js';
import {grid, scroller} from '../grid.js';
import {details} from '../pipeline/details.js';
import {nodesOf, PipelineGraph} from '../pipeline/graph.js';
import {tiles} from '../pipeline/tiles.js';

const RULE_COLUMNS = [
  ...['query', 'rule', 'action'].map(name => ({name, type: ''})),
  ...['rows checked', 'rows hit'].map(name => ({name, type: 'BIGINT'})),
];

export function pipelineView({status, signal}) {
  let selected;
  const graph = new PipelineGraph(id => {
    selected = id;
    draw(status.now);
    panel.scrollIntoView({block: 'nearest'});
  });
  const top = h('div', {class: 'tiles'});
  const note = h('div');
  const panel = h('aside', {class: 'card details', 'aria-label': 'Details'});
  const plan = h('div', {class: 'plan'}, h('div', {class: 'card field'}, graph.element), panel);
  const ruleRows = scroller('Expectations');
  const rules = h('section', {class: 'card sheet rules'}, h('header', null, h('h2', null, 'Expectations')), ruleRows);

  function draw(now) {
    const nodes = nodesOf(now);
    const chosen = nodes.find(node => node.id === selected)
      ?? nodes.find(node => node.query?.operators.some(operator => operator.stateful)) ?? nodes.at(-1);
    patch(top, tiles(status));
    patch(note,
      now.state === 'serving' && h('p', {class: 'notice'}, 'This server shows what the pipeline has published, and does not run it. Rates, watermarks and checkpoints appear under streamd run.'),
      now.no_plan && h('div', {class: 'card'}, placeholder('The graph is not known', now.no_plan)));
    plan.hidden = now.queries.length === 0;
    if (!plan.hidden) {
      graph.update(status, nodes, chosen.id);
      patch(panel, details(chosen, status));
    }
    rules.hidden = now.expectations.length === 0;
    patch(ruleRows, grid('Expectations', RULE_COLUMNS,
      now.expectations.map(rule => ({...rule, 'rows checked': count(rule.checked), 'rows hit': count(rule.hit)}))));
  }

  status.watch(draw, signal);
  return h('div', {class: 'stack'}, top, note, plan, rules);
}
