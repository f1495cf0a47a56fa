import express, { type ErrorRequestHandler } from 'express';
import { Client, EnqueueError, MillraceError } from 'millrace/client';
import { countWords } from './tasks.js';

const client = new Client({ timeout: '2s' });
const app = express().use(express.json());

app.post('/reports', async (request, response) => {
  const { id } = await client.enqueue(countWords, request.body);
  response.status(202).location(`/reports/${id}`).json({ id });
});

app.get('/reports/:id', async (request, response) => {
  const task = await client.task({ queue: 'reports', id: request.params.id }).info();
  if (task) response.json({ state: task.state, result: task.result });
  else response.sendStatus(404);
});

app.use(((error, _request, response, next) => {
  if (!(error instanceof MillraceError)) next(error);
  else if (error instanceof EnqueueError || error.code.startsWith('REDIS_')) response.sendStatus(503);
  else response.status(400).json({ error: error.message });
}) satisfies ErrorRequestHandler);

const port = Number(process.env.PORT ?? 3000);
const http = app.listen(port, '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Listening on http://127.0.0.1:${port}`);
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => http.close(() => client.close()));
