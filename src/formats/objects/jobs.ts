/** Inferring classes from objects, and reading YAML. This runs in the worker. */
import { text } from 'node:stream/consumers';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { decodeText, withoutFence } from '../text.ts';
import type { Job } from '../worker/job.ts';
import { fromFeature } from './features.ts';
import { ClassInference } from './infer-classes.ts';
import { readJsonObjects } from './json-reader.ts';

/** Emits the number of objects in each batch as it reads them, and then the classes. */
export async function readClasses(job: Job): Promise<void> {
  const { options, schema, onNote } = job;
  const inference = new ClassInference({ ...options, schema, onNote });
  const batches =
    options.syntax === 'yaml'
      ? [(await parseYaml(job)).objects]
      : readJsonObjects(job.content(), options);
  for await (const batch of batches) {
    for (const { value, line } of batch) {
      inference.add(options.areFeatures ? fromFeature(value) : value, line);
    }
    await job.emit(batch.length);
  }
  for (const definition of inference.conclude(options.type!)) await job.emit(definition);
}

export async function readYamlObjects(job: Job): Promise<void> {
  for (const object of (await parseYaml(job)).objects) await job.emit(object);
}

/** Emits nothing unless the file is one mapping. */
export async function readYamlOutline(job: Job): Promise<void> {
  const { objects, isOne } = await parseYaml(job);
  if (isOne) await job.emit(outlineOf(objects[0]!.value));
}

function outlineOf(value: Json): Json {
  if (isJsonArray(value)) return value.slice(0, 1).map((first) => (isJsonObject(first) ? {} : 0));
  if (!isJsonObject(value)) return value;
  const entries = Object.entries(value).map(([key, inner]) => [key, outlineOf(inner)]);
  return Object.fromEntries(entries) as JsonObject;
}

async function parseYaml(job: Job) {
  const { readYaml } = await import('./yaml-reader.ts');
  const whole = await text(withoutFence(decodeText(job.content(), job.options)));
  return readYaml(whole, job.options.under);
}
