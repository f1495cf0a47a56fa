// Shared among Millrace's own packages. Nothing here carries a promise.
export { Session } from './session.js';
export * from './workflows/internal.js';
