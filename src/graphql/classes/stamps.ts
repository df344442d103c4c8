/** `_createdAt`, `_updatedAt`, `_createdBy` and `_updatedBy` of a document. */
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import { TIME_NAMES, type TimeName } from '../../model/time-names.ts';
import type { Api } from '../schema/api.ts';
import type { FieldSpecs } from '../schema/generated.ts';
import type { Row } from '../view.ts';

const STAMPS = {
  _createdAt: { by: '_createdBy', commit: 'the commit that created it on this branch' },
  _updatedAt: { by: '_updatedBy', commit: 'the last commit that changed it' },
};

/** The two times, by their names in this schema. A system graph has no history. */
export const timesIn = ({ graph, addedNames }: Api): [name: string, time: TimeName][] =>
  graph === 'data' ? TIME_NAMES.map((time) => [addedNames.inAllClasses(time), time]) : [];

export const describeTime = (time: TimeName) => `The time of ${STAMPS[time].commit}.`;

export function stampFields(api: Api): FieldSpecs<Row> {
  const fields: FieldSpecs<Row> = {};
  for (const [name, time] of timesIn(api)) {
    fields[name] = {
      type: 'DateTime!',
      description: describeTime(time),
      resolve: async ({ view, document }) =>
        dateTimeOf(await view.snapshot!.stamps.timeOf(document, time)),
    };
    if (api.rules && !api.rules.rights.has('history')) continue;
    fields[api.addedNames.inAllClasses(STAMPS[time].by)] = {
      type: 'String',
      description: `The author of ${STAMPS[time].commit}.`,
      resolve: ({ view, document }) => view.snapshot!.stamps.getAuthor(document, time),
    };
  }
  return fields;
}
