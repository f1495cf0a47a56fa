import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { loadSession, send, session } from '../data/api.js';
import { Field, valuesOf } from '../ui/controls.js';
import { Icon } from '../ui/icon.js';

export function Brand() {
  return (
    <span class="brand">
      <Icon name="logo" />
      <span>
        Millrace
        {session.value?.title && <small class="line">{session.value.title}</small>}
      </span>
    </span>
  );
}

export function Entrance({ children }: { children: ComponentChildren }) {
  return (
    <main class="entrance card">
      <h1>
        <Brand />
      </h1>
      {children}
    </main>
  );
}

export function SignIn() {
  const [error, setError] = useState<string>();
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => form.current?.querySelector('input')?.focus(), []);

  async function signIn(values: object): Promise<void> {
    await send('POST', '/session', values);
    await loadSession();
    if (session.value?.access === 'none') throw new Error('The browser did not keep the cookie. Allow cookies here.');
  }

  return (
    <Entrance>
      <form
        ref={form}
        onSubmit={(event) => {
          event.preventDefault();
          signIn(valuesOf(event.currentTarget)).catch((caught: Error) => setError(caught.message));
        }}
      >
        <Field label="Password" name="password" type="password" required />
        {error && (
          <p class="notice failure" role="alert">
            {error}
          </p>
        )}
        <button type="submit" class="button primary">
          Sign in
        </button>
      </form>
    </Entrance>
  );
}
