export { type EmbeddedRedis, type EmbeddedRedisOptions, startEmbeddedRedis } from './embedded/thread.js';
