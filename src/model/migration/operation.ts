/** One operation as it was written, and the schema that it is to change. */
import { DetailedError, type Detail } from '../../common/detailed-error.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { declaredProperties, type Form } from '../definitions/canonical.ts';
import { show } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';

export class Operation {
  readonly schema: Schema;
  readonly input: JsonObject;

  constructor(schema: Schema, input: JsonObject) {
    this.schema = schema;
    this.input = input;
  }

  refuse(why: string, detail?: Detail): never {
    const message = `${this.input['@type'] as string}: ${why}`;
    const usual = { reason: 'schema_operation_failed', schemaOperation: this.input };
    throw new DetailedError('BAD_INPUT', message, detail ?? usual);
  }

  name(key: string, holder = this.input): StoredName {
    const written = holder[key];
    if (typeof written !== 'string') this.refuse(`"${key}" must be a name, got ${show(written)}`);
    const { context } = this.schema;
    return context.getName(written) ?? this.refuse(context.explainRefusal(written, 'name').text);
  }

  list(key: string): readonly Json[] {
    const value = this.input[key] ?? [];
    return isJsonArray(value) ? value : this.refuse(`"${key}" must be a list, got ${show(value)}`);
  }

  /** The name of a definition of any kind. */
  defined(key: string): StoredName {
    const name = this.name(key);
    if (this.schema.definitions.has(name)) return name;
    return this.refuse(`the schema does not define ${show(this.input[key])}`);
  }

  class(): ClassDefinition {
    const definition = this.schema.classes.get(this.defined('class'));
    return definition ?? this.refuse(`${show(this.input['class'])} is not a class`);
  }

  /** A property that the class declares itself. */
  ownField(key: string): Field {
    const definition = this.class();
    const field = definition.fields.get(this.name(key));
    if (!field) this.refuse(`${definition.name} has no property ${show(this.input[key])}`);
    if (this.declares(definition, field)) return field;
    const owner = [...definition.ancestors].find((ancestor) => this.declares(ancestor, field))!;
    return this.refuse(`${definition.name} inherits ${field.name}; change it in ${owner.name}`);
  }

  declares({ storedName }: ClassDefinition, field: Field): boolean {
    const form = this.schema.definitions.get(storedName) as Form;
    return declaredProperties(form).some(([name]) => name === field.storedName);
  }
}

/** A bare value, or one wrapped as `{"@type": "Default", "value": …}`. `Error` and null give none. */
export function getDefault({ default: written }: JsonObject): Json | undefined {
  if (isJsonObject(written)) {
    const size = Object.keys(written).length;
    if (written['@type'] === 'Error' && size === 1) return undefined;
    if (written['@type'] === 'Default' && size === 2 && 'value' in written) return written['value'];
  }
  return written ?? undefined;
}
