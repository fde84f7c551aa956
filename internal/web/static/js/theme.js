// Light or dark: the system's choice, until the reader makes another.

const KEY = 'streamd.theme';
const system = matchMedia('(prefers-color-scheme: dark)');

/** Says 'change' after the colours have changed. */
export const theme = new EventTarget();

const isDark = () => (localStorage.getItem(KEY) ?? (system.matches ? 'dark' : 'light')) === 'dark';

function apply() {
  document.documentElement.dataset.theme = isDark() ? 'dark' : 'light';
  theme.dispatchEvent(new Event('change'));
}

export function toggleTheme() {
  localStorage.setItem(KEY, isDark() ? 'light' : 'dark');
  apply();
}

/** Gives the value of one of the style sheet's variables. */
export const token = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

system.addEventListener('change', apply);
apply();
