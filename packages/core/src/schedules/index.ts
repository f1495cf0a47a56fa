export * from './options.js';
export * from './page.js';
export * from './storage.js';
export * from './stored.js';
export * from './ticks.js';
export * from './upsert.js';
