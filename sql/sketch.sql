-- The type sketch
\set ECHO none
\i sql/include/outcome.sql
\set ECHO all

-- Input, length modifiers and casts
SELECT e, pg_temp.outcome(e) FROM unnest(ARRAY[
	$$'0'::sketch$$, $$' 0101 '::sketch(4)$$, $$sketch_length(repeat('1', 4096)::sketch)$$,
	$$''::sketch$$, $$'012'::sketch$$, $$'01 01'::sketch$$, $$repeat('1', 4097)::sketch$$,
	$$'0101'::sketch(3)$$, $$'0101'::sketch::sketch(5)$$, $$'0'::sketch(0)$$,
	$$'0'::sketch(4097)$$, $$'0'::sketch(1, 1)$$,
	$$B'100000011'::sketch$$, $$'100000011'::sketch::varbit$$, $$'0101'::sketch::bit(4)$$,
	$$B''::sketch$$, $$repeat('1', 4097)::varbit::sketch$$, $$'\x0f01'::bytea::sketch$$,
	$$'100000011'::sketch::bigint$$, $$repeat('1', 63)::sketch::bigint$$,
	$$repeat('1', 64)::sketch::bigint$$, $$repeat('0', 65)::sketch::bigint$$,
	$$5::sketch(4)$$, $$16::sketch(4)$$, $$(-1)::sketch(4)$$, $$(-2)::sketch$$,
	$$(-2)::bigint::sketch::bigint$$, $$1::sketch(65)$$, $$sketch_send('100000011')$$,
	$$'0101'::sketch <-> '0110'$$, $$'0101'::sketch <-> '01'$$,
	$$'0101'::sketch # '0110'$$, $$'0101'::sketch # '01'$$,
	$$'1'::sketch < '00'$$, $$'1'::sketch = '01'$$, $$B'01'::varbit # B'11'::varbit$$
]) e;

CREATE TABLE sized (s sketch(4));
SELECT format_type(atttypid, atttypmod) FROM pg_attribute
WHERE attrelid = 'sized'::regclass AND attname = 's';
INSERT INTO sized VALUES (B'0101');
INSERT INTO sized VALUES ('01010');
COPY sized FROM stdin;
010
\.
TABLE sized;

-- Every operator agrees with bit strings.
CREATE TABLE pairs AS
SELECT a::varbit, b::varbit, a::sketch AS x, b::sketch AS y
FROM unnest(ARRAY[1, 7, 8, 9, 63, 64, 65, 511, 512, 513, 4095, 4096]) bits,
	generate_series(1, 10) seed,
	LATERAL (SELECT string_agg((hashint4(seed * 5000 + i) & 1)::text, '') AS a,
				string_agg((hashint4(seed * 5000 + i) >> (i > bits - seed * seed)::int & 1)::text, '') AS b
			 FROM generate_series(1, bits) i) digits;
SELECT count(*), count(*) FILTER (WHERE a = b) > 0,
	bool_and(x::text = a::text AND x::varbit = a AND a::sketch = x),
	bool_and(x <-> y = bit_count(a # b) AND (x # y)::varbit = a # b),
	bool_and((x < y, x <= y, x = y, x <> y, x >= y, x > y) = (a < b, a <= b, a = b, a <> b, a >= b, a > b)),
	bool_and(sketch_hash(x)::bit(32) = sketch_hash_extended(x, 0)::bit(32))
FROM pairs;

-- B-tree and hash classes
SELECT amname, amvalidate(c.oid) FROM pg_opclass c JOIN pg_am m ON m.oid = opcmethod
WHERE opcname = 'sketch_ops' ORDER BY 1;
CREATE TABLE numbers AS SELECT (i % 1000)::sketch(12) AS s FROM generate_series(1, 3000) i;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
CREATE INDEX numbers_hash ON numbers USING hash (s);
EXPLAIN (COSTS OFF) SELECT count(*) FROM numbers WHERE s = '000100000001';
SELECT count(*) FROM numbers WHERE s = '000100000001';
CREATE INDEX ON numbers (s);
SELECT s::bigint FROM numbers WHERE s > 255::sketch(12) ORDER BY numbers.s LIMIT 4;
SELECT count(*) FROM numbers a JOIN numbers b USING (s);

DROP TABLE sized, pairs, numbers;
