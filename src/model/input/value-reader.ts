/** Reads values for a document that already exists: in an update, a resolution or a migration. */
import type { Json, JsonObject } from '../../json/value.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import { BodyReader } from './body-reader.ts';
import { Inference } from './inference.ts';

export class ValueReader extends BodyReader {
  /** The random ids that this reader made up, as opposed to those it was given. */
  readonly invented = new Set<string>();

  constructor(schema: Schema) {
    super(schema, new Inference(schema));
  }

  /** The class of a whole document, or of a subdocument within `range`. */
  getClass(input: JsonObject, range?: ClassDefinition): ClassDefinition | undefined {
    return this.inference.getClass(input, range, this);
  }

  protected nested(input: JsonObject, definition: ClassDefinition, field: Field): Json | undefined {
    if (definition.subdocument) return this.subdocument(input, definition, field.name);
    const expected = `the id of a ${definition.name}, which is a document of its own`;
    return this.expected('not_an_object_identifier', expected, input);
  }

  protected reference(name: string): undefined {
    this.expected('not_an_object_identifier', 'an id, since nothing is captured here', {
      '@ref': name,
    });
  }

  protected override newSuffix(): string {
    const suffix = super.newSuffix();
    this.invented.add(suffix);
    return suffix;
  }
}
