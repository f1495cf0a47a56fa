export * from './coverage.js';
export * from './storage.js';
