/** Operators on classes and datatypes. */
import { getDatatype } from '../../model/datatypes/catalog.ts';
import { enumValueIri } from '../../model/escape.ts';
import { concreteClasses, type ClassDefinition, type Schema } from '../../model/schema.ts';
import { nameIri, toStoredName } from '../../model/stored-iri.ts';
import { RDF_TYPE } from '../../model/triples/triple.ts';
import { visitEach } from '../../query/triples/triple-source.ts';
import { withInputs } from '../goal.ts';
import { bindAnswers, type Operators } from '../operator.ts';
import { cast, SYS_DICTIONARY, SYS_TOP } from '../values/cast.ts';
import { wrongOperand, text } from '../values/literals.ts';
import { bytesOf, current, Dictionary, isFree, isLiteral, type Term } from '../values/term.ts';
import { costOf, lookUp } from './triples.ts';

const iriOf = ({ storedName }: Pick<ClassDefinition, 'storedName'>) => nameIri(storedName);
const getClassAt = (schema: Schema, iri: Term) =>
  typeof iri === 'string' ? schema.classes.get(toStoredName(iri)) : undefined;

function lineOf(datatype: string | undefined): string[] {
  return datatype === undefined ? [] : [datatype, ...lineOf(getDatatype(datatype)?.parent?.iri)];
}

/** The type of a value. Undefined for a list, which has no type. */
function getType(value: Term): Term | undefined {
  if (typeof value === 'string') return SYS_TOP;
  if (value instanceof Dictionary) return SYS_DICTIONARY;
  if (!isLiteral(value)) return undefined;
  return value.language === undefined ? value.datatype : text(value.language);
}

export const TYPES: Operators = {
  IsA(clause) {
    const [element, type] = [clause.value('element'), clause.value('type', '@schema')];
    const { instance } = clause.graphs;
    const { schema } = instance.source;
    const enumValues = [...schema.enums.values()]
      .filter((one) => typeof type !== 'string' || type === iriOf(one))
      .flatMap((one) => one.values.map((value) => [enumValueIri(one, value), iriOf(one)]));
    return {
      isRepeatable: true,
      // A datatype's instances can be tested, but not listed.
      cost: getClassAt(schema, type) && (() => costOf([element, RDF_TYPE, type])),
      async run(next) {
        const answer = (pairs: Iterable<readonly Term[]>) =>
          bindAnswers(clause, [element, type], pairs, next);
        const [value, wanted] = [current(element), current(type)];
        if (isLiteral(value)) return answer(lineOf(value.datatype).map((one) => [value, one]));
        const definition = getClassAt(schema, wanted);
        const exactTypes =
          definition && isFree(value)
            ? concreteClasses(definition).map(iriOf)
            : [definition ? undefined : wanted];
        const goesOn = await visitEach(exactTypes, (exact) =>
          lookUp(instance, [value, RDF_TYPE, exact], ({ subject, object }) => {
            const ancestors = Array.from(getClassAt(schema, object)?.ancestors ?? [], iriOf);
            return answer([object, ...ancestors].map((one) => [subject, one]));
          }),
        );
        return goesOn && answer(enumValues);
      },
    };
  },

  Subsumption(clause) {
    const ends = [clause.value('child'), clause.value('parent')];
    const { schema } = clause.resource.source;
    return {
      isRepeatable: true,
      cost: () => (isFree(ends[0]!) ? 1.5 : 1),
      run(next) {
        const children = isFree(ends[0]!)
          ? [...schema.classes.values()]
          : [getClassAt(schema, current(ends[0]!)) ?? []].flat();
        const pairs = children.flatMap((child) =>
          [child, ...child.ancestors].map((parent) => [iriOf(child), iriOf(parent)]),
        );
        return bindAnswers(clause, ends, pairs, next);
      },
    };
  },

  TypeOf(clause) {
    const { machine } = clause;
    const [value, type] = [clause.value('value'), clause.value('type')];
    const holds = () => {
      if (isFree(value)) return true;
      const actual = getType(current(value));
      return actual !== undefined && machine.unify(type, actual);
    };
    return {
      run: (next) =>
        machine.attempt(() => (isFree(value) ? machine.require(holds) : holds()), next),
    };
  },

  Typecast(clause) {
    const { machine, place } = clause;
    const inputs = [clause.value('value'), clause.value('type')];
    const result = clause.value('result');
    return withInputs(inputs, ([value, type], next) => {
      if (typeof type !== 'string') throw wrongOperand('the IRI of a type', type!);
      const made = cast(value!, type, place.context);
      return machine.attempt(() => machine.unify(result, made), next, bytesOf(made));
    });
  },
};
