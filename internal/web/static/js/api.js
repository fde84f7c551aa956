// Calls to the server, and the token that they carry. Paths are relative, so that a proxy can put
// the page under a prefix.

const TOKEN = 'streamd.token';
// The code of a 403 is also that of a query that is not allowed, so /status decides on the token.
const STATUS = 'status';

/** Says 'change' when a token comes or goes. */
export const session = new EventTarget();

export class ApiError extends Error {
  /** status is 0 when the server could not be reached. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const signedIn = () => sessionStorage.getItem(TOKEN) !== null;

function setToken(token, notice) {
  if (token === null) sessionStorage.removeItem(TOKEN);
  else sessionStorage.setItem(TOKEN, token);
  session.dispatchEvent(new CustomEvent('change', {detail: notice}));
}

/** Takes a token out of the address bar and its history entry, and tells whether there was one. */
export function adoptLinkToken() {
  const token = /^#token=([!-~]+)$/.exec(location.hash)?.[1];
  if (!token) return false;
  history.replaceState(null, '', location.pathname);
  setToken(token);
  return true;
}

async function call(path, {body, signal} = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = {...(token && {Authorization: `Bearer ${token}`}), ...(body && {'Content-Type': 'application/json'})};
  let response, content;
  try {
    response = await fetch(path, {method: body ? 'POST' : 'GET', headers, body: body && JSON.stringify(body), signal, cache: 'no-store'});
    content = await response.blob();
  } catch {
    signal?.throwIfAborted();
    throw new ApiError(0, 'The server cannot be reached.');
  }
  if (response.ok) return content;
  if (path === STATUS && [401, 403].includes(response.status) && token === sessionStorage.getItem(TOKEN)) {
    setToken(null, 'Your token has expired or is not valid. Sign in again.');
  }
  throw new ApiError(response.status, messageOf(await content.text()) ?? `The server answered with status ${response.status}.`);
}

function messageOf(text) {
  try {
    return JSON.parse(text).message;
  } catch {
    return undefined;
  }
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Parses JSON, keeping each number as its text, since a JavaScript number holds only 15 digits. */
function parseExactly(text) {
  return JSON.parse(text.replace(STRING_OR_NUMBER, found => (found[0] === '"' ? found : `"${found}"`)));
}

export async function get(path, signal) {
  return JSON.parse(await (await call(path, {signal})).text());
}

export async function getExactly(path, signal) {
  return parseExactly(await (await call(path, {signal})).text());
}

export const getStatus = signal => get(STATUS, signal);

/** Gives {columns, results}, in which a value is text, a boolean or null. */
export async function query(sql, signal) {
  return parseExactly(await (await call('query', {body: {query: sql, export: false}, signal})).text());
}

/** Has the server export a query's rows, and hands the file to the browser. Gives a warning if a limit cut it short. */
export async function download(sql, signal) {
  const {file, truncated, message} = JSON.parse(await (await call('query', {body: {query: sql, export: true}, signal})).text());
  const name = file.split('/').pop();
  const link = document.createElement('a');
  link.href = URL.createObjectURL(await call(`query_results/${encodeURIComponent(name)}`, {signal}));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return truncated ? `Not all rows are in the file: ${message}.` : undefined;
}

export async function signIn(username, password) {
  setToken(JSON.parse(await (await call('login', {body: {username, password}})).text()).token);
}

export async function signOut() {
  const notice = await call('logout', {body: {}}).then(
    () => undefined,
    error => (error.status === 0 ? 'The server could not be reached, so the token was forgotten here but not revoked.' : undefined),
  );
  setToken(null, notice);
}

export const quoteName = name => `"${name.replaceAll('"', '""')}"`;
