import { expect, test } from 'vitest';
import { Router } from '../../src/http/router.ts';

const paths = ['/', '/api/db', '/api/db/:organization/:name', '/api/log/:kind/*'];
const router = new Router(paths.map((path) => ({ method: 'GET', path, handle() {} })));

test.each([
  ['', '/', {}, []],
  ['/api//db/', '/api/db', {}, []],
  ['/api/db/a%20b/c%2Fd', paths[2], { organization: 'a b', name: 'c/d' }, []],
  ['/api/log/short', paths[3], { kind: 'short' }, []],
  ['/api/log/short/gr%C3%B6%C3%9Fe//a+b', paths[3], { kind: 'short' }, ['größe', 'a+b']],
])('%j goes to %s', (path, pattern, parameters, segments) => {
  const [route, ...others] = router.routesAt(path);

  expect([route.path, others]).toEqual([pattern, []]);
  expect(router.target(route, path, 'id')).toEqual({ path, parameters, segments, requestId: 'id' });
});

test.each(['/api', '/api/db/a', '/api/db/a/b/c', '/api/log', '/API/db'])(
  '%s has no route',
  (path) => {
    expect(router.routesAt(path)).toEqual([]);
  },
);
