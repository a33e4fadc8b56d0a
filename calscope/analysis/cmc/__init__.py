"""From a method and its best device to curves U(x), their statement and its rating."""
