// Shared among Millrace's own packages. Nothing here carries a promise.
export { sessionOf } from './client.js';
export { Session } from './session.js';
export * from './workflows/internal.js';
