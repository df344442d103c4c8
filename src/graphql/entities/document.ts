/** Documents and definitions as JSON, whatever their class. */
import { VarveError } from '../../common/errors.ts';
import { footprintOfValue } from '../../common/footprint.ts';
import { printJson } from '../../json/print.ts';
import { compareText } from '../../json/text.ts';
import { countValues, type JsonObject } from '../../json/value.ts';
import { printDefinitions } from '../../model/definitions/print.ts';
import { SCHEMALESS_TYPE } from '../../model/document.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { unfoldDocument } from '../../service/selection.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { Row, type ScopedView } from '../view.ts';
import { pageArguments } from './arguments.ts';

const ANY_ID = 'A short id, a full IRI or a node id.';

export async function unfoldRow(
  { view, document }: Row,
  context: RequestContext,
): Promise<JsonObject> {
  const load = (ids: StoredId[]) => {
    context.budget.charge('rows', ids.length);
    return Promise.all(ids.map((id) => view.documents.load(id)));
  };
  const json = await unfoldDocument(view.source.schema, document, load);
  context.budget.charge('values', countValues(json));
  context.budget.hold(footprintOfValue(json));
  return json;
}

async function getJson(view: ScopedView, text: string, context: RequestContext) {
  const id = view.source.schema.context.getId(context.plainId(text));
  const document = id && (await view.documents.find(id));
  return document ? unfoldRow(new Row(view, document), context) : undefined;
}

/** Without a type: schemaless documents, and all classes but subdocuments. */
function kindsOf({ source }: ScopedView, type: string | null | undefined) {
  if (typeof type === 'string') return source.requireKinds(type);
  return [...source.schema.classes.values(), { storedName: SCHEMALESS_TYPE, subdocument: false }]
    .filter(({ subdocument }) => !subdocument)
    .sort((a, b) => compareText(a.storedName, b.storedName));
}

export function installDocuments(api: Api): void {
  api.read((t) => ({
    _document: t.field({
      type: 'JSONValue',
      nullable: true,
      description: 'Any document, schemaless ones too, unfolded; null if there is none.',
      args: { id: t.arg.id({ required: true, description: ANY_ID }) },
      resolve: (view, { id }, context) => getJson(view, id, context),
    }),
    _getDocument: t.field({
      type: 'JSON',
      description: 'Any document as JSON text, unfolded.',
      args: { id: t.arg.string({ required: true, description: ANY_ID }) },
      async resolve(view, { id }, context) {
        const json = await getJson(view, id, context);
        if (!json) throw new VarveError('NOT_FOUND', `No such document: ${id}`);
        return printJson(json, 2);
      },
    }),
    _classes: t.field({
      type: ['JSONValue'],
      description: 'The context, then the definitions, as `_setSchema` takes them.',
      resolve: ({ source }) => printDefinitions(source.schema),
    }),
  }));
  if (api.graph !== 'data') return;

  api.read((t) => ({
    _documents: t.field({
      type: ['JSONValue'],
      description: 'Documents as JSON, unfolded, by class and then id.',
      args: {
        type: t.arg.string({
          description:
            'Only this class and its subclasses; `sys:JSONDocument` for schemaless ones.',
        }),
        ...pageArguments(t),
      },
      async resolve(view, args, context) {
        const classes = kindsOf(view, args.type);
        const documents = await context.list(args, (page) =>
          view.source.list({ ...page, classes }),
        );
        // These are promises, so a document that cannot be unfolded is an error at its own index.
        return documents.map(async (one) =>
          unfoldRow(new Row(view, await Promise.resolve(one)), context),
        );
      },
    }),
  }));
}
