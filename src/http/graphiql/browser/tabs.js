/** The tabs that GraphiQL opens with. */

/** A tab with this comment runs on that branch, whichever one is chosen above. */
export const getBranchOfTab = (query) => /^# Runs on branch: *(.+?) *$/m.exec(query)?.[1];

const TOUR = [
  `# Welcome to Varve. This is the database of a
# small shop. Run each tab in turn, with the
# play button or Ctrl-Enter.
#
# The API comes from the shop's classes.
# Ctrl-Space lists what can be written at the
# cursor.
query Products {
  Product(
    filter: { stock: { gt: 0 } }
    sort: [{ price: DESC }]
    limit: 5
  ) {
    name
    price
    stock
    category {
      name
    }
  }
}
`,
  `# A branch is a whole database of its own,
# made in an instant.
mutation Branch {
  _createBranch(name: "sale", from: "main") {
    name
    head {
      message
    }
  }
}
`,
  `# Runs on branch: sale
#
# Each branch has its own endpoint. Choose it
# in the list above, or name it as the first
# line of this tab does.
#
# One operation is one commit, however much it
# writes.
mutation Edit {
  hammer: updateProduct(
    id: "Product/hammer"
    set: { price: 36 }
  ) {
    name
    price
  }
  tent: updateProduct(
    id: "Product/tent"
    add: { tags: ["sale"] }
  ) {
    name
    tags
  }
  _commit(message: "Start the sale") {
    identifier
  }
}
`,
  `# Nothing has changed on main. This is what a
# merge would bring.
query Diff {
  _diff(
    from: "main"
    to: "sale"
    fromMergeBase: true
  ) {
    documentId
    change
    fields {
      path
      before
      after
    }
  }
}
`,
  `# A merge goes field by field. If both sides
# changed the same field, the conflicts are
# listed and main stays as it is.
mutation Merge {
  _merge(from: "sale", into: "main") {
    status
    commit {
      message
    }
    conflicts {
      documentId
      path
      ours
      theirs
    }
  }
}
`,
  `# Every version is kept, and any query can be
# asked of the past.
query History {
  Product_by_id(id: "Product/hammer") {
    _history {
      version
      commit {
        message
        author
      }
      document {
        price
        stock
      }
    }
  }
  _at(ref: "main~1") {
    Product_by_id(id: "Product/hammer") {
      price
    }
  }
}
`,
];

const SYSTEM_TABS = [
  `query Databases {
  Organization {
    name
    database {
      name
    }
  }
}
`,
  `# Describe the classes, and the database has
# its API. Then choose it in the list above.
mutation CreateDatabase($classes: [JSONValue!]) {
  _createDatabase(name: "notes", classes: $classes) {
    name
  }
}
`,
];

const NOTE_CLASSES = [{ '@type': 'Class', '@id': 'Note', text: 'xsd:string' }];

const LOG = `query Log {
  _log(limit: 20) {
    identifier
    time
    author
    message
    changes(limit: 10) {
      documentId
      change
    }
  }
}
`;

const BRANCHES = `query Branches {
  _branches {
    name
    head {
      identifier
      message
    }
  }
}
`;

const CLASSES = `query Classes {
  _classes
}
`;

const SET_SCHEMA = `# This database has no classes yet. Set some,
# then reload the page.
mutation SetSchema($classes: [JSONValue!]!) {
  _setSchema(classes: $classes)
}
`;

const REPOSITORIES = `query Repositories {
  Local {
    name
    head {
      layer_identifier
    }
  }
}
`;

export const ROOT_FIELDS = `{
  __type(name: "Query") {
    fields { name type { fields { name type { kind ofType { kind } } } } }
  }
}`;

function listTab({ name, type }) {
  const isLeaf = ({ kind, ofType }) => ['SCALAR', 'ENUM'].includes((ofType ?? { kind }).kind);
  const own = type.fields.filter((field) => !/^(_|id$)/.test(field.name) && isLeaf(field.type));
  const fields = ['_id', ...own.slice(0, 8).map((field) => field.name)];
  const className = name.replace(/_by_id$/, '');
  return `query ${className} {\n  ${className}(limit: 10) {\n    ${fields.join('\n    ')}\n  }\n}\n`;
}

function queriesFor(segments, rootFields) {
  if (segments[0] === '_system') return SYSTEM_TABS;
  if (segments[2] === '_meta') return [REPOSITORIES];
  if (segments[3] === '_commits') return [BRANCHES, LOG];
  const classes = rootFields.filter(({ name, type }) => name.endsWith('_by_id') && type.fields);
  const product = classes.find(({ name }) => name === 'Product_by_id');
  const isShop = segments[1] === 'shop' && product?.type.fields.some(({ name }) => name === 'sku');
  if (isShop && segments[0] === 'admin') return TOUR;
  if (classes.length === 0 && rootFields.length > 0) return [SET_SCHEMA, LOG];
  return [...classes.slice(0, 3).map(listTab), CLASSES, BRANCHES, LOG];
}

/** `rootFields` is the answer to `ROOT_FIELDS`. */
export function tabsFor(segments, rootFields) {
  const variables = JSON.stringify({ classes: NOTE_CLASSES }, undefined, 2);
  return queriesFor(segments, rootFields).map((query) =>
    query.includes('$classes') ? { query, variables } : { query },
  );
}
