import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { changes, type Job } from '../data/api.js';
import { Store, useStore } from '../data/store.js';
import type { BulkProgress } from '../data/types.js';
import { Button, type FormValues, valuesOf } from './controls.js';
import { formatCount } from './format.js';
import { toast } from './toasts.js';

interface Question {
  title: string;
  text?: ComponentChildren;
  fields?: ComponentChildren;
  confirm: string;
  danger?: boolean;
  /** Gives the words for its success. If it throws, the dialog stays and says why. */
  submit(values: FormValues, job: Job): Promise<string>;
}

const question = new Store<Question | undefined>(undefined);

export function ask(next: Question): void {
  question.set(next);
}

interface ModalProps {
  label: string;
  kind?: string;
  onClose(): void;
  children: ComponentChildren;
}

/** The browser's own dialog, which keeps the focus inside and gives it back. */
export function Modal({ label, kind = '', onClose, children }: ModalProps) {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} class={kind} aria-label={label} onCancel={onClose}>
      {children}
    </dialog>
  );
}

export function Questions() {
  const current = useStore(question);
  return current ? <QuestionForm {...current} /> : null;
}

function QuestionForm({ title, text, fields, confirm, danger, submit }: Question) {
  const [running, setRunning] = useState<AbortController>();
  const [progress, setProgress] = useState<BulkProgress>();
  const [error, setError] = useState<string>();

  function close(): void {
    running?.abort();
    question.set(undefined);
  }

  async function run(form: HTMLFormElement): Promise<void> {
    const stopper = new AbortController();
    setRunning(stopper);
    setError(undefined);
    try {
      toast(await submit(valuesOf(form), { signal: stopper.signal, onProgress: setProgress }));
      if (!stopper.signal.aborted) question.set(undefined);
    } catch (caught) {
      if (stopper.signal.aborted) toast('Stopped. What was changed stays changed.');
      else setError((caught as Error).message);
    }
    setRunning(undefined);
    setProgress(undefined);
    changes.set(changes.value + 1);
  }

  return (
    <Modal label={title} onClose={close}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (!running) void run(event.currentTarget);
        }}
      >
        <h2>{title}</h2>
        {text && <p class="muted">{text}</p>}
        {fields && <div class="fields">{fields}</div>}
        {progress && (
          <label class="job">
            {progress.phase === 'finding' ? 'Looked at' : 'Done with'} {formatCount(progress.done)} of{' '}
            {formatCount(progress.total)}
            <progress value={progress.done} max={progress.total} />
          </label>
        )}
        {error && (
          <p class="notice failure" role="alert">
            {error}
          </p>
        )}
        <footer>
          <Button label={progress ? 'Stop' : 'Close'} onClick={close} />
          <button type="submit" class={`button primary ${danger ? 'danger' : ''}`} aria-busy={!!running}>
            {confirm}
          </button>
        </footer>
      </form>
    </Modal>
  );
}
