/** Arguments that many of Varve's own fields take. */
import type { InputFieldBuilder } from '@pothos/core';
import { VarveError } from '../../common/errors.ts';
import { nanosecondsOf, parseDateTime } from '../../model/datatypes/date-time.ts';
import type { Types } from '../schema/builder.ts';

export type ArgumentBuilder = {
  readonly arg: Pick<InputFieldBuilder<Types, 'Arg'>, 'string' | 'int' | 'id' | 'boolean'>;
};

export const A_REF = 'A branch, tag, commit id or the start of one, each with an optional `~n`.';

export const pageArguments = ({ arg }: ArgumentBuilder) => ({
  offset: arg.int({ description: 'How many to pass over.' }),
  limit: arg.int({ description: 'The most to return.' }),
});

export const ifHeadArgument = ({ arg }: ArgumentBuilder) =>
  arg.string({ description: 'Fails with `HEAD_MOVED` unless the branch stands at this commit.' });

export const branchArgument = ({ arg }: ArgumentBuilder) =>
  arg.string({ description: "The branch to act on; this endpoint's by default." });

export const authorshipArguments = ({ arg }: ArgumentBuilder) => ({
  message: arg.string({ description: 'The message of the new commit.' }),
  author: arg.string({ description: 'Its author.' }),
});

export function microsecondsOf(argument: string, time: string): number {
  const moment = parseDateTime(time);
  if (moment) return Number(nanosecondsOf(moment) / 1000n);
  const message = `${argument} is ${JSON.stringify(time)}, but expected one such as 2024-05-01T08:00:00Z`;
  throw new VarveError('BAD_INPUT', message);
}

type Given<Args> = { [Key in keyof Args]: Exclude<Args[Key], null> };

/** To the service, an argument that is null is one that was not given. */
export function given<Args extends object>(args: Args): Given<Args> {
  const entries = Object.entries(args).filter(([, value]) => value !== null && value !== undefined);
  return Object.fromEntries(entries) as Given<Args>;
}
