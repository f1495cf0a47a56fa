export * from './info.js';
export * from './links.js';
export * from './nodes.js';
export * from './reader.js';
export * from './storage.js';
export * from './summary.js';
