export type { Children, SpawnOptions, StepSelector } from './types.js';
