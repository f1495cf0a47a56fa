// What the server needs for a handler's children and inputs.
export { readerOf, resultOf, unwrap } from './outcomes.js';
export { submit } from './submit.js';
