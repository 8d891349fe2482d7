// Shows the dictionary from what the reader has typed.

const input = document.querySelector('input[name=q]');
const list = document.querySelector('#suggestions');

function item({key, count}) {
  const link = document.createElement('a');
  link.href = '?' + new URLSearchParams({q: key});
  link.append(key, Object.assign(document.createElement('span'), {textContent: count}));
  const row = document.createElement('li');
  row.append(link);
  return row;
}

input.addEventListener('input', async () => {
  const typed = input.value;
  const response = typed.trim() && await fetch('?' + new URLSearchParams({suggest: typed}));
  const terms = response.ok ? await response.json() : [];
  if (input.value === typed) list.replaceChildren(...terms.map(item));
});

input.form.addEventListener('keydown', event => {
  if (event.key === 'Escape') list.replaceChildren();
  const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
  if (!step) return;
  const stops = [input, ...list.querySelectorAll('a')];
  stops[stops.indexOf(document.activeElement) + step]?.focus();
  event.preventDefault();
});

document.addEventListener('click', event => {
  if (!input.form.contains(event.target)) list.replaceChildren();
});
