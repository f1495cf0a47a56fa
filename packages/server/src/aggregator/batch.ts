import { type ErrorCode, type ErrorInfo, MillraceError } from '@millrace/core';
import {
  asDraft,
  type Broker,
  type Draft,
  type GroupClaim,
  type GroupMember,
  type GroupOutcome,
  hasCode,
  invalid,
  overrideSettings,
  TaskRecord,
  toErrorInfo,
  validate,
} from '@millrace/core/internal';
import type { Aggregate, AggregateContext } from './aggregates.js';

interface Member {
  payload: unknown;
  info: AggregateContext['members'][number];
}

/** Trying again cannot help a member with one of these, and it must not hold up the rest of its group. */
const HOPELESS: ErrorCode[] = ['CORRUPT_RECORD', 'TAMPERED', 'INVALID_PAYLOAD', 'DEADLINE_EXCEEDED'];

/** Reads a claim's members and has the user's function make their batch. Writes nothing. */
export async function makeBatch(
  claim: GroupClaim,
  aggregate: Aggregate,
  broker: Broker,
  signal: AbortSignal,
): Promise<GroupOutcome> {
  const errors = new Map<string, ErrorInfo>();
  const members: Member[] = [];
  for (const member of claim.members) {
    try {
      members.push(await readMember(member, claim, aggregate, broker));
    } catch (error) {
      if (!HOPELESS.some((code) => hasCode(error, code))) throw error;
      errors.set(member.id, toErrorInfo(error));
    }
  }
  if (members.length === 0) return { batch: undefined, errors };

  const { combine } = aggregate;
  const payloads = members.map(({ payload }) => payload);
  const ctx = { queue: claim.queue, members: members.map(({ info }) => info), signal };
  const draft = asDraft(await combine(payloads, claim.group, ctx), 'What an aggregate function returns');
  checkBatch(draft, claim);
  signal.throwIfAborted();
  return { batch: await broker.packer.pack(draft), errors };
}

async function readMember(
  { id, record: bytes }: GroupMember,
  { type, claimedAt }: GroupClaim,
  { definition: { schema } }: Aggregate,
  { serializer }: Broker,
): Promise<Member> {
  const record = new TaskRecord(bytes);
  if ((record.deadline ?? Infinity) <= claimedAt) {
    throw new MillraceError('DEADLINE_EXCEEDED', "The task's deadline passed while it waited for its batch.");
  }
  const stored = await serializer.read(record.payload, type, 'payload');
  return {
    payload: schema ? await validate(schema, stored, type, 'payload') : stored,
    info: { id, enqueuedAt: new Date(record.enqueuedAt), metadata: record.readMetadata() },
  };
}

/** By the time a batch reaches its queue its members have ended, so nothing there may turn it away. */
function checkBatch({ definition, options = {} }: Draft, claim: GroupClaim): void {
  const settings = overrideSettings(definition.settings, options);
  for (const name of ['id', 'unique', 'dependsOn'] as const) {
    if (!settings[name]) continue;
    throw invalid(`The ${name} of a batch`, settings[name], 'must be left out, or its members could be lost with it');
  }
  if (settings.group !== undefined && definition.type === claim.type) {
    const rule = "must differ from its members' type when it has a group, or it would be aggregated for ever";
    throw invalid('The type of a batch', definition.type, rule);
  }
}
