import {signIn} from '../api.js';
import {h, show} from '../dom.js';

export function loginView(notice) {
  const username = h('input', {id: 'username', autocomplete: 'username', autocapitalize: 'none', required: true, autofocus: true});
  const password = h('input', {id: 'password', type: 'password', autocomplete: 'current-password', required: true});
  const button = h('button', {class: 'primary'}, 'Sign in');
  const message = h('div', {role: 'alert'}, notice && h('p', {class: 'notice'}, notice));

  async function submit(event) {
    event.preventDefault();
    button.disabled = true;
    try {
      await signIn(username.value, password.value);
    } catch (error) {
      show(message, h('p', {class: 'notice bad'}, error.message));
      button.disabled = false;
      password.select();
    }
  }

  return h('main', {class: 'login'},
    h('form', {class: 'card', onsubmit: submit},
      h('img', {src: 'static/icon.svg', alt: ''}),
      h('h1', null, 'Sign in to streamd'),
      message,
      h('label', {for: 'username'}, 'User name'), username,
      h('label', {for: 'password'}, 'Password'), password,
      button),
    h('p', {class: 'muted'}, 'No account yet? Open the link that streamd printed at its start, or run ', h('code', null, 'streamd user add NAME'), '.'));
}
