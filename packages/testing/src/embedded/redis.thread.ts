import type { AddressInfo } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { createRedisCommandExecutor, RedisServerState, Resp2Server } from 'js-redis-server/core';
import { mend } from './mend.js';
import type { ThreadSettings } from './thread.js';

const { host, port, time } = workerData as ThreadSettings;

// The library takes TIME and every expiry from here. This thread's Date is its own, so nothing else sees the change.
if (time) Date.now = (): number => Number(Atomics.load(time, 0));

const executor = createRedisCommandExecutor();
const state = new RedisServerState({ databaseCount: 16 });
mend(state, executor);

// Put together by hand because the library's own `listen` takes no host and binds every interface.
const { server } = new Resp2Server({ server: state, executor });
// Without this, the second of two pipelined replies waits 40 ms for an acknowledgement.
server.on('connection', (socket) => socket.setNoDelay());
server.on('error', (error) => {
  if (!server.listening) throw error;
});
server.listen(port, host, () => parentPort?.postMessage((server.address() as AddressInfo).port));
