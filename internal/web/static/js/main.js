// Shows the sign-in form or the application, as the token comes and goes.

import {adoptLinkToken, session, signedIn} from './api.js';
import {show} from './dom.js';
import {shell} from './shell.js';
import {loginView} from './views/login.js';

let screen;

function start(notice) {
  screen?.abort();
  screen = new AbortController();
  document.title = 'streamd';
  show(document.body, signedIn() ? shell(screen.signal) : loginView(notice));
  document.querySelector('[autofocus]')?.focus();
}

session.addEventListener('change', event => start(event.detail));
addEventListener('hashchange', adoptLinkToken);
if (!adoptLinkToken()) start();
