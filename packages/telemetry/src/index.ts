export { Alerts, type AlertsOptions } from './alerts/alerts.js';
export type { Alert, Webhook } from './alerts/receivers.js';
export type { AlertRule } from './alerts/rules.js';
export { Correlation } from './correlation/correlation.js';
export { Metrics, type MetricsOptions } from './metrics/metrics.js';
export { Tracing, type TracingOptions } from './tracing/tracing.js';
