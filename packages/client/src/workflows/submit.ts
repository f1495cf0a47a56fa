import { setImmediate as breathe } from 'node:timers/promises';
import { type Duration, MillraceError } from '@millrace/core';
import {
  type Broker,
  checkKeys,
  checkOneOf,
  checkQueueName,
  checkText,
  type Draft,
  FAILURE_POLICIES,
  type FailurePolicy,
  generateId,
  isThenable,
  type MemoRefusal,
  type NewWorkflow,
  type Parcel,
  parseDuration,
  StorageError,
  type StoredSpawn,
  show,
  type WorkflowHeader,
  type WorkflowRef,
  WorkflowStorage,
} from '@millrace/core/internal';
import { EnqueueError } from '../enqueue/errors.js';
import { report } from '../enqueue/sender.js';
import { hasten } from './hasten.js';
import { plan } from './plan.js';

export interface SubmitOptions {
  /** While a workflow with this id is stored in the same home, submitting again returns it with `duplicate: true`. */
  id?: string;
  /** Shown to operators. */
  name?: string;
  /** Default `'cancel'`. */
  onFailure?: FailurePolicy;
  /** How long it is kept once it has finished, at least a second. Default: a day, or 30 days if it failed. */
  retention?: Duration;
  /** Its home, which keeps its state. Default: the queue of its first step. */
  queue?: string;
}

/** The running task that spawns a workflow, and the field of its details that remembers this. */
export interface Spawner {
  queue: string;
  id: string;
  token: string;
  field: string;
}

export interface Submission extends WorkflowRef {
  /** Why nothing was stored. Without a parent it can only be 'duplicate'. */
  refusal: MemoRefusal | undefined;
}

const DAY = 86_400_000;
const STEPS_PER_TURN = 8192;
const CHILDREN_SHOWN = 100;
/** Each of these can keep a task from being stored or from ending by itself, and its workflow would never finish. */
const NOT_FOR_STEPS = ['unique', 'group', 'dependsOn', 'refuseIfBusy'] as const;

/** Checks and stores a whole workflow, or none of it. */
export async function submit(broker: Broker, work: unknown, options: SubmitOptions, by?: Spawner): Promise<Submission> {
  const settings = parseOptions(options);
  const home = by?.queue ?? (options.queue === undefined ? undefined : checkQueueName(options.queue));
  const { drafts, nodes, last } = plan(work);
  const link = { queue: home ?? homeOf(drafts[0]), run: generateId(), id: settings.id };
  const { queue, run } = link;
  const parcels: Parcel[] = [];
  try {
    for (const draft of drafts) {
      const step = parcels.length;
      try {
        const packed = broker.packer.pack(draft, { options: { flow: { ...link, step }, parent: by?.id } });
        parcels.push(isThenable(packed) ? await packed : packed);
      } catch (error) {
        throw blameStep(error, step, draft);
      }
      if (parcels.length % STEPS_PER_TURN === 0) await breathe();
    }
    checkSteps(parcels);
    const parent = by && { ...by, memo: JSON.stringify(memoOf(queue, run, parcels)) };
    const refusal = await store(broker, { queue, run, header: { ...settings, last }, nodes, parcels, parent });
    for (const parcel of parcels) report(parcel);
    return { queue, id: settings.id ?? run, refusal };
  } catch (error) {
    for (const parcel of parcels) report(parcel, error);
    throw error;
  }
}

function parseOptions(options: SubmitOptions): Omit<WorkflowHeader, 'last'> {
  checkKeys('the submit options', options, ['id', 'name', 'onFailure', 'retention', 'queue']);
  const { id, name, onFailure = 'cancel' } = options;
  const retention = options.retention === undefined ? undefined : parseDuration('retention', options.retention, 1000);
  return {
    id: id === undefined ? undefined : checkText('id', id),
    name: name === undefined ? undefined : checkText('name', name),
    onFailure: checkOneOf('onFailure', onFailure, FAILURE_POLICIES),
    retention: retention ?? DAY,
    // As long as a dead step is kept, since retrying it resumes the workflow.
    failedRetention: retention ?? 30 * DAY,
  };
}

/** The same for every submit of the same workflow, or its id could not be recognised. */
function homeOf(first: Draft | undefined): string {
  const { queue = 'default', partitions = 1 } = first?.definition.settings ?? {};
  const name = checkQueueName(first?.options?.queue ?? queue);
  return (first?.options?.partitions ?? partitions) > 1 ? `${name}#0` : name;
}

function blameStep(error: unknown, step: number, draft: Draft): unknown {
  if (!(error instanceof MillraceError)) return error;
  const message = `The workflow was not stored, because of step ${step} (${show(draft.type)}). ${error.message}`;
  return new MillraceError(error.code, message, { value: error.value, path: error.path, cause: error });
}

function checkSteps(parcels: readonly Parcel[]): void {
  const chosenIds = new Set<string>();
  parcels.forEach(({ queue, label: { settings, options } }, step) => {
    const refused = NOT_FOR_STEPS.find((name) => settings[name]);
    const repeated = settings.id !== undefined && chosenIds.size === chosenIds.add(`${queue}\t${settings.id}`).size;
    if (!refused && !repeated) return;
    const problem = refused
      ? `has the option '${refused}', which a step cannot have. Use a definition without it.`
      : `has the id ${show(settings.id)}, as an earlier step does. Use graph() for a step that several wait for.`;
    const value = refused ?? settings.id;
    throw new MillraceError('INVALID_WORKFLOW', `Step ${step} (${show(options.type)}) ${problem}`, { value });
  });
}

function memoOf(queue: string, run: string, parcels: readonly Parcel[]): StoredSpawn {
  const tasks = parcels.slice(0, CHILDREN_SHOWN).map((parcel) => ({ queue: parcel.queue, id: parcel.id }));
  return { queue, run, total: parcels.length, tasks };
}

async function store(broker: Broker, workflow: NewWorkflow): Promise<MemoRefusal | undefined> {
  const storage = new WorkflowStorage(broker.connection);
  const first = await storage.stage(workflow).catch((error: unknown) => {
    throw explain(error, false);
  });
  const verdict = await storage.commit(workflow, first).catch((error: unknown) => {
    throw explain(error, true);
  });
  if (verdict === 'expired') {
    const message = 'The submit paused for so long that Redis dropped its start. The workflow was not stored.';
    throw new EnqueueError('REDIS_UNAVAILABLE', message, false);
  }
  // A server delivers its own outbox, and a handler should not hold its slot for that.
  if (verdict === 'more' && !workflow.parent) await hasten(broker, workflow.queue, workflow.parcels.length);
  return verdict === 'more' || verdict === 'done' ? undefined : verdict;
}

function explain(error: unknown, committing: boolean): unknown {
  if (!(error instanceof StorageError)) return error;
  const maybeStored = committing && error.mayHaveRun;
  const fate = maybeStored ? 'The whole workflow may have been stored.' : 'The workflow was not stored.';
  return new EnqueueError(error.code, `${error.message} ${fate}`, maybeStored, { cause: error.cause });
}
