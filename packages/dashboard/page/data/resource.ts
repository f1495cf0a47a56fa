import { useEffect, useRef, useState } from 'preact/hooks';
import { type ApiError, changes, get } from './api.js';
import { snapshot } from './live.js';

/** Slow reads are repeated so seldom that they take at most a tenth of the time. */
const REST_FACTOR = 10;

export interface Resource<Value> {
  data?: Value;
  error?: ApiError;
}

interface Options<Value> {
  /** The least milliseconds between refreshes. */
  every?: number;
  /** Holds refreshes back, but for those after a change. */
  isHeld?: () => boolean;
  /** In place of a GET of the key. `show` hands over a first part. */
  load?: (signal: AbortSignal, show: (part: Value) => void) => Promise<Value>;
}

/** Reads `key`, and again after each change and along with the live figures. */
export function useResource<Value>(key: string | undefined, options: Options<Value> = {}): Resource<Value> {
  const [state, setState] = useState<Resource<Value> & { key?: string }>({});
  const latest = useRef(options);
  latest.current = options;

  useEffect(() => {
    if (key === undefined) return;
    let running: AbortController | undefined;
    let due = Number.POSITIVE_INFINITY;
    let hasFailed = false;
    const read = async (isFirst: boolean): Promise<void> => {
      running?.abort();
      running = new AbortController();
      const [{ signal }, started] = [running, performance.now()];
      const { load = () => get<Value>(key, signal), every = 0 } = latest.current;
      const show = (data: Value): void => void (signal.aborted || setState({ key, data }));
      [due, hasFailed] = [Number.POSITIVE_INFINITY, false];
      try {
        show(await load(signal, isFirst ? show : () => {}));
        if (!signal.aborted) due = started + Math.max(every, (performance.now() - started) * REST_FACTOR);
      } catch (caught) {
        if (signal.aborted) return;
        const error = caught as ApiError;
        // What was shown stays through an outage.
        setState((old) => ({ key, error, data: old.key === key && error.code !== 'NOT_FOUND' ? old.data : undefined }));
        hasFailed = true;
      }
    };
    const isDue = (): boolean => hasFailed || (performance.now() >= due && !latest.current.isHeld?.());
    void read(true);
    const stops = [
      changes.watch(() => void read(false)),
      snapshot.watch(() => isDue() && void read(false)),
      () => running?.abort(),
    ];
    return () => {
      for (const stop of stops) stop();
    };
  }, [key]);

  return state.key === key ? state : {};
}
