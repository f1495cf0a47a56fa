import type { Metadata } from '@millrace/core';
import { type Context, propagation, type TextMapGetter } from '@opentelemetry/api';

/** Metadata may hold numbers and null, which a propagator does not expect. */
const TEXT_ONLY: TextMapGetter<Metadata> = {
  keys: (metadata) => Object.keys(metadata),
  get: (metadata, key) => (typeof metadata[key] === 'string' ? metadata[key] : undefined),
};

export function extract(base: Context, metadata: Metadata): Context {
  return propagation.extract(base, metadata, TEXT_ONLY);
}

export function inject(from: Context): Record<string, string> {
  const fields: Record<string, string> = {};
  propagation.inject(from, fields);
  return fields;
}
