export * from './info.js';
export * from './links.js';
