import { mergeVersions, type DocumentMerge } from '../../service/document-merge.ts';
import { objectType, type Api } from '../schema/api.ts';
import { conflictType, readResolutions, resolutionType } from './merge.ts';

const documentMergeType = objectType<DocumentMerge>(
  'DocumentMerge',
  'Two edits of one document, merged.',
  (t, api) => ({
    document: t.expose('document', {
      type: 'JSONValue',
      nullable: true,
      description: 'The document with both edits; null while a conflict is open.',
    }),
    conflicts: t.expose('conflicts', {
      type: [conflictType(api)],
      description: 'The conflicts that no resolution settled.',
    }),
  }),
);

export function installDocumentMerge(api: Api): void {
  api.query((t) => {
    const version = (description: string) =>
      t.arg({ type: 'JSONValue', required: true, description });
    return {
      [api.names.addedRootField('_mergeDocument')]: t.field({
        type: documentMergeType(api),
        description:
          'Merges two edits of a document, as a merge of branches would. It stores nothing.',
        args: {
          base: version('The document that both edits started from, with its `@id`.'),
          ours: version('The document after one edit.'),
          theirs: version('The document after the other.'),
          resolutions: t.arg({
            type: [resolutionType(api)],
            description: 'How to settle conflicts.',
          }),
          combine: t.arg.boolean({
            description: 'Takes `combined` where no resolution says otherwise.',
          }),
        },
        resolve: ({ source }, args, context) =>
          mergeVersions(source.schema, {
            base: args.base!,
            ours: args.ours!,
            theirs: args.theirs!,
            combine: args.combine ?? undefined,
            resolutions: readResolutions(args.resolutions, context),
          }),
      }),
    };
  });
}
