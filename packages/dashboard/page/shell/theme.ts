import { Store } from '../data/store.js';

const THEMES = ['system', 'light', 'dark'];
const STORED_AS = 'millrace-theme';

export const theme = new Store('system');
theme.watch(() => {
  document.documentElement.dataset.theme = theme.value;
});

// A browser may forbid storage. The choice then lasts as long as the page.
try {
  theme.set(THEMES.find((name) => name === localStorage.getItem(STORED_AS)) ?? 'system');
} catch {}

export function nextTheme(): void {
  theme.set(THEMES[(THEMES.indexOf(theme.value) + 1) % THEMES.length] as string);
  try {
    localStorage.setItem(STORED_AS, theme.value);
  } catch {}
}
