import { finderIsOpen } from './finder.js';

export function onShortcut(event: KeyboardEvent): void {
  if (document.querySelector('dialog[open]')) return;
  const isTyping = (event.target as Element).matches('input:not([type=checkbox]), textarea, select');
  const isPlain = !isTyping && !event.ctrlKey && !event.metaKey && !event.altKey;
  const search = document.querySelector<HTMLElement>('main [type=search]');

  if (event.key === 'k' && (event.ctrlKey || event.metaKey)) finderIsOpen.set(true);
  else if (isPlain && event.key === '/') search ? search.focus() : finderIsOpen.set(true);
  else if (isPlain && (event.key === 'j' || event.key === 'k')) moveByRow(event.key === 'j' ? 1 : -1);
  else return;
  event.preventDefault();
}

function moveByRow(step: number): void {
  const links = [...document.querySelectorAll<HTMLElement>('main .lead a')];
  const current = links.findIndex((link) => link.closest('tr, li')?.contains(document.activeElement));
  links[Math.max(0, current + step)]?.focus();
}
