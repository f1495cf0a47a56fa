export { Metrics, type MetricsOptions } from './metrics/metrics.js';
