import type { IconName } from '../ui/icon.js';

export const SECTIONS: { path: string; label: string; icon: IconName }[] = [
  { path: '', label: 'Overview', icon: 'overview' },
  { path: 'dead', label: 'Dead letters', icon: 'dead' },
  { path: 'schedules', label: 'Schedules', icon: 'clock' },
  { path: 'workflows', label: 'Workflows', icon: 'workflow' },
  { path: 'groups', label: 'Groups', icon: 'group' },
  { path: 'keys', label: 'Keys and limits', icon: 'key' },
  { path: 'servers', label: 'Servers', icon: 'server' },
  { path: 'events', label: 'Events', icon: 'pulse' },
];
