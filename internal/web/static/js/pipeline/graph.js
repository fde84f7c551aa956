// The graph: a box for each source, and one for each query with its operators and sinks.

import {layout, Graph} from '../../lib/dagre-3.1.5/dagre.esm.js';
import {h, patch, show, svg} from '../dom.js';
import {compact, rate} from '../format.js';

// These sizes are those of .node in pipeline.css.
const WIDTH = 236;
const HEAD = 52;
const SINK = 23;
// Operators that only pass rows along are left to the details.
const PLAIN = ['Project', 'Read', 'Scan', 'Key'];

export const sourceId = name => `source ${name}`;
export const queryId = name => `query ${name}`;

/** Lists the boxes of an answer of /status. rows finds a box's count in any answer. */
export function nodesOf({sources, queries}) {
  return [
    ...sources.map((source, i) => ({
      id: sourceId(source.name), source, name: source.name, sinks: [], inputs: [], rows: answer => answer.sources[i].rows,
    })),
    ...queries.map((query, i) => ({
      id: queryId(query.name), query, name: query.name, sinks: query.sinks, rows: answer => answer.queries[i].operators[0].rows,
      inputs: [...query.sources.map(sourceId), ...query.queries.map(queryId)],
    })),
  ];
}

export class PipelineGraph {
  element = h('div', {class: 'graph', role: 'group', 'aria-label': 'Sources and queries'});
  #boxes = new Map();
  #edges = [];
  #shape;
  #onSelect;

  constructor(onSelect) {
    this.#onSelect = onSelect;
  }

  update(status, nodes, selected) {
    const shape = JSON.stringify(nodes.map(node => [node.id, node.inputs, node.sinks.length]));
    if (shape !== this.#shape) this.#arrange(nodes);
    this.#shape = shape;
    const rates = new Map(nodes.map(node => [node.id, status.error ? 0 : status.rate(node.rows)]));
    for (const node of nodes) {
      const box = this.#boxes.get(node.id);
      box.ariaPressed = String(node.id === selected);
      patch(box, content(node, status.now, rates.get(node.id)));
    }
    for (const {from, to, path} of this.#edges) {
      path.classList.toggle('flowing', rates.get(from) > 0);
      path.classList.toggle('chosen', from === selected || to === selected);
    }
  }

  #arrange(nodes) {
    const graph = new Graph().setGraph({rankdir: 'LR', nodesep: 12, edgesep: 8, ranksep: 80, marginx: 4, marginy: 4});
    // dagre keeps its nodes in objects, so it is given numbers and no user's names.
    const keys = new Map(nodes.map((node, i) => [node.id, `n${i}`]));
    for (const node of nodes) graph.setNode(keys.get(node.id), {width: WIDTH, height: HEAD + SINK * node.sinks.length});
    const links = nodes.flatMap(node => node.inputs.filter(from => keys.has(from)).map(from => ({from, to: node.id})));
    for (const {from, to} of links) graph.setEdge(keys.get(from), keys.get(to), {});
    layout(graph);

    const at = id => graph.node(keys.get(id));
    this.#boxes = new Map(nodes.map(node => {
      const box = h('button', {class: `node ${node.source ? 'source' : 'query'}`, onclick: () => this.#onSelect(node.id)});
      const {x, y, height} = at(node.id);
      Object.assign(box.style, {left: `${x - WIDTH / 2}px`, top: `${y - height / 2}px`, height: `${height}px`});
      return [node.id, box];
    }));
    this.#edges = links.map(link => ({
      ...link, path: svg('path', {d: route(at(link.from), at(link.to), graph.edge(keys.get(link.from), keys.get(link.to)).points)}),
    }));
    const {width, height} = graph.graph();
    show(this.element, svg('svg', {width, height, 'aria-hidden': 'true'}, this.#edges.map(edge => edge.path)), [...this.#boxes.values()]);
    Object.assign(this.element.style, {width: `${width}px`, height: `${height}px`});
  }
}

/** Curves between the columns, and runs straight through the gaps that dagre left in those that it passes. */
function route(from, to, points) {
  const passed = points.slice(1, -1).filter((_, i) => i % 2 === 1);
  let [x, y] = [from.x + WIDTH / 2, from.y];
  let d = `M${x},${y}`;
  for (const stop of [...passed, to]) {
    const left = stop.x - WIDTH / 2;
    d += `C${(x + left) / 2},${y} ${(x + left) / 2},${stop.y} ${left},${stop.y}`;
    [x, y] = [left + WIDTH, stop.y];
    if (stop !== to) d += `H${x}`;
  }
  return d;
}

function content(node, answer, perSecond) {
  const steps = node.query?.operators.map(operator => operator.kind).filter(kind => !PLAIN.includes(kind)).reverse();
  const rows = node.rows(answer);
  const summary = node.source ? `${node.source.type} source` : [...new Set(steps)].join(' › ') || 'Project';
  return [
    h('span', {class: 'line'}, h('strong', {title: node.name}, node.name), perSecond > 0 && h('span', {class: 'rate'}, rate(perSecond))),
    h('span', {class: 'line muted'}, h('span', {title: summary}, summary), answer.counted && h('span', null, rows === 1 ? '1 row' : `${compact(rows)} rows`)),
    node.sinks.map(sink => h('span', {class: `line sink${sink.alert ? ' alert' : ''}`},
      h('span', {title: sink.name}, `→ ${sink.name}`), h('span', null, sink.alert ? 'alert' : sink.format || sink.type))),
  ];
}
