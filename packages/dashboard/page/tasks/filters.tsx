import { useEffect, useRef, useState } from 'preact/hooks';
import { go, here, type Query } from '../data/place.js';
import { PRIORITIES } from '../data/types.js';
import { Field, type FormValues, valuesOf } from '../ui/controls.js';
import { formatDate } from '../ui/format.js';
import { Icon } from '../ui/icon.js';

const LABELS: Record<string, string> = {
  type: 'Type',
  key: 'Key',
  group: 'Group',
  priority: 'Priority',
  metadata: 'Metadata',
  since: 'From',
  until: 'Before',
  errorGroup: 'Error group',
};

/** The filter in a link, in the API's terms. */
export function filterOf(query: Query): Record<string, string | Record<string, string>> {
  const given = ['search', ...Object.keys(LABELS)].flatMap((name) => (query[name] ? [[name, query[name]]] : []));
  const pairs = query.metadata?.split(',').map((pair) => pair.split(/=(.*)/s, 2).map((part) => part.trim()));
  const metadata = pairs && Object.fromEntries(pairs.map(([name, value = '']) => [name, value]));
  return { ...Object.fromEntries(given), ...(query.metadata && { metadata }) };
}

export function SearchBox({ label, value, onSearch }: { label: string; value: string; onSearch(text: string): void }) {
  const input = useRef<HTMLInputElement>(null);
  const timer = useRef<number>();
  useEffect(() => () => clearTimeout(timer.current), []);
  const searched = useRef('');
  useEffect(() => {
    // The box's own search comes back here, by when more may have been typed.
    if (input.current && value !== searched.current) input.current.value = value;
    searched.current = value;
  }, [value]);
  function search(): void {
    searched.current = input.current?.value.trim() ?? '';
    onSearch(searched.current);
  }
  function onInput(): void {
    clearTimeout(timer.current);
    timer.current = window.setTimeout(search, 250);
  }
  return (
    <div class="search">
      <Icon name="search" />
      <input ref={input} type="search" aria-label={label} placeholder={label} onInput={onInput} />
    </div>
  );
}

export function useFilterForm(query: Query) {
  const [isOpen, setOpen] = useState(false);
  const button = (
    <button type="button" class="button" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
      <Icon name="filter" />
      Filter
    </button>
  );
  return {
    button,
    form: isOpen ? <FilterForm query={query} onDone={() => setOpen(false)} /> : <Applied query={query} />,
  };
}

/** As a `datetime-local` input wants it. */
function localTime(time: string | undefined): string {
  const date = new Date(time ?? '');
  return Number.isNaN(+date) ? '' : new Date(+date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function FilterForm({ query, onDone }: { query: Query; onDone(): void }) {
  function apply({ since, until, ...rest }: FormValues): void {
    go(here({ ...rest, since: since && new Date(since).toISOString(), until: until && new Date(until).toISOString() }));
    onDone();
  }
  return (
    <form
      class="filters"
      onSubmit={(event) => {
        event.preventDefault();
        apply(valuesOf(event.currentTarget));
      }}
    >
      <Field label="Type" name="type" initial={query.type} placeholder="email:*" />
      <Field label="Key" name="key" initial={query.key} />
      <Field label="Group" name="group" initial={query.group} />
      <Field label="Priority" name="priority" initial={query.priority} choices={['', ...PRIORITIES]} />
      <Field label="Metadata" name="metadata" initial={query.metadata} placeholder="tenant=42" />
      <Field label="From" name="since" type="datetime-local" initial={localTime(query.since)} />
      <Field label="Before" name="until" type="datetime-local" initial={localTime(query.until)} />
      <button type="submit" class="button primary">
        Apply
      </button>
    </form>
  );
}

function Applied({ query }: { query: Query }) {
  const applied = Object.entries(LABELS).filter(([name]) => query[name]);
  if (applied.length === 0) return null;
  const show = (name: string, value = ''): string =>
    (name === 'since' || name === 'until') && localTime(value) ? formatDate(value) : value;
  return (
    <div class="applied">
      {applied.map(([name, label]) => (
        <a key={name} href={here({ [name]: undefined })} title="Remove this filter">
          <span class="muted">{label}</span> {show(name, query[name])}
          <Icon name="close" />
        </a>
      ))}
    </div>
  );
}
