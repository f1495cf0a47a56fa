import type { Context } from 'millrace/server';

export default async function enqueueInto(queue: string, ctx: Context): Promise<void> {
  await ctx.enqueue('job', 'follow-up', { queue });
}
