export * from './browser.js';
export * from './demolition.js';
export * from './editor.js';
export * from './gauges.js';
