import { Server } from 'millrace/server';

const [redis = '', prefix] = process.argv.slice(2);
const server = new Server({ redis: JSON.parse(redis), prefix, logger: false });
server.handle('until-stopping', () => {
  process.send?.('active');
  return new Promise((resolve) => server.on('stopping', () => setTimeout(resolve, 50, 'finished')));
});
await server.run();
