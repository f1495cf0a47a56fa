// Shared among Millrace's own packages. Nothing here carries a promise.
export { Aggregates } from './aggregator/index.js';
export type { Pace } from './loops/pace.js';
export { SERVER_OPTIONS } from './options.js';
export { Reporter } from './reporter.js';
export { Runtime } from './runtime.js';
export { runtimeOf } from './server.js';
