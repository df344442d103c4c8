/** The worker's program. It runs the jobs that it is sent, and ends when Varve's process does. */
import { Job } from './job.ts';
import { JOBS, type JobName } from './jobs.ts';
import { type FromWorker, type JobStart, toFailure, type ToWorker } from './protocol.ts';

const running = new Map<number, Job>();

function send(message: FromWorker): void {
  process.send!(message, (error) => error && process.exit());
}

async function run(id: number, start: JobStart): Promise<void> {
  const job = new Job(start, (request) => send({ id, ...request }));
  running.set(id, job);
  const failure = await JOBS[start.name as JobName](job).then(() => undefined, toFailure);
  void job.flush();
  running.delete(id);
  send({ id, kind: 'end', failure });
}

process.on('message', (message: ToWorker) => {
  if (message.kind === 'start') void run(message.id, message);
  else if (message.kind === 'answer') running.get(message.id)?.answer(message.value);
  else running.get(message.id)?.stop();
});
process.on('disconnect', () => process.exit());

// These signals reach the whole process group, and a server that gets one finishes its requests first.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
