import { testProperty } from './property.ts';

testProperty();
