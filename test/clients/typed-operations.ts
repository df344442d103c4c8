import type { Client } from '@urql/core';
import { graphql } from './generated/index.ts';

const Cheapest = graphql(`
  query Cheapest($filter: Product_Filter) {
    Product(filter: $filter, sort: [{ price: ASC }], limit: 1) {
      _nodeId
      price
    }
  }
`);

const Reprice = graphql(`
  mutation Reprice($id: ID!, $set: Product_Patch!) {
    updateProduct(id: $id, set: $set) {
      _nodeId
      name
      price
    }
  }
`);

const Insert = graphql(`
  mutation Insert($documents: JSON!) {
    _insertDocuments(json: $documents)
  }
`);

export async function addCategory(client: Client, slug: string): Promise<string[]> {
  const documents = [{ '@type': 'Category', slug, name: slug }];
  return (await client.mutation(Insert, { documents })).data!._insertDocuments;
}

export async function doubleCheapest(client: Client): Promise<{ name: string; price: number }> {
  const found = await client.query(Cheapest, { filter: { stock: { gt: 0 } } });
  const { _nodeId, price } = found.data!.Product[0]!;
  const changed = await client.mutation(Reprice, { id: _nodeId, set: { price: price * 2 } });
  return changed.data!.updateProduct;
}
