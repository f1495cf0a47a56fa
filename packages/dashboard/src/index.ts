export { createDashboard, type Dashboard } from './dashboard.js';
export type { Access, AuthRequest, DashboardLogger, DashboardOptions, RedactContext } from './options.js';
export { type RunningDashboard, type ServeOptions, serveDashboard } from './serve.js';
