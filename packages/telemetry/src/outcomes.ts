/** Every attempt ends in exactly one of these events. The values are their names in labels and attributes. */
export const OUTCOMES = {
  completed: 'completed',
  retry: 'retry',
  dead: 'dead',
  cancelled: 'cancelled',
  released: 'released',
  leaseLost: 'lease_lost',
} as const;

export type Ending = keyof typeof OUTCOMES;
