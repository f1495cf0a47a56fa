export * from '../recode/places.js';
export * from '../recode/storage.js';
export * from './file.js';
export * from './folder.js';
export * from './shelf.js';
export * from './storage.js';
export * from './store.js';
