// Shared among Millrace's own packages. Nothing here carries a promise.
export type { Runtime } from './runtime.js';
export { runtimeOf } from './server.js';
