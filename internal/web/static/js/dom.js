// Building the page. Nothing here or elsewhere parses HTML, so a string is always shown as text.

/** Makes an element. Attributes named on... are listeners; false and null ones are left out. */
export function h(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? '' : value);
  }
  return show(element, ...children);
}

/** Replaces an element's content, leaving out what is false or null. */
export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(child => child !== false && child != null));
  return element;
}

/** Like show, but leaves equal content alone, and with it the reader's selection and focus. */
export function patch(element, ...children) {
  const next = show(element.cloneNode(false), ...children);
  if (!next.isEqualNode(element)) element.replaceChildren(...next.childNodes);
}

export function placeholder(title, hint) {
  return h('div', {class: 'placeholder'}, h('strong', null, title), hint && h('p', null, hint));
}

export function loading() {
  return h('div', {class: 'placeholder', role: 'status'}, h('span', {class: 'spinner'}), h('p', null, 'Loading…'));
}

export function failure(error) {
  return h('pre', {class: 'failure', role: 'alert'}, error.message);
}

export function badge(text, tone = '') {
  return h('span', {class: `badge ${tone}`}, text);
}
