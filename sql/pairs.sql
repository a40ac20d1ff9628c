-- Near pairs and neighbour graphs against self-joins.  Rows come in groups of five near ones.
CREATE TABLE points AS
SELECT id, array_agg((hashint4(id / 5 * 100 + i) & 127) + (hashint4(-id * 100 - i) & 15)
	ORDER BY i)::real[] AS v
FROM generate_series(-200, 599) id, generate_series(1, 24) i GROUP BY id;
CREATE TABLE codes AS
SELECT id, (hashint8extended(id / 5, 1) # (hashint4(id) & 63)::bigint << (id / 5 % 58))::sketch AS s
FROM generate_series(0, 799) id;

CREATE TABLE near_points AS SELECT x.id::bigint a, y.id::bigint b, x.v <=> y.v distance
FROM points x, points y WHERE x.id < y.id AND x.v <=> y.v <= 0.004;
CREATE TABLE near_codes AS SELECT x.id::bigint a, y.id::bigint b, x.s <-> y.s distance
FROM codes x, codes y WHERE x.id < y.id AND x.s <-> y.s <= 3;
SELECT (SELECT count(*) FROM near_points) points, (SELECT count(*) FROM near_codes) codes;

-- The rows that only one of a table and a query has.
CREATE FUNCTION differences(truth regclass, query text, OUT missing bigint, OUT extra bigint)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('WITH found AS (SELECT * FROM %2$s) SELECT
		(SELECT count(*) FROM (TABLE %1$s EXCEPT ALL TABLE found) m),
		(SELECT count(*) FROM (TABLE found EXCEPT ALL TABLE %1$s) e)', truth, query)
	INTO missing, extra;
END $$;

SELECT options, d.* FROM unnest(ARRAY[
	$$'cosine'$$,
	$$method => 'exact'$$,
	$$miss_ratio => 0$$,
	$$method => 'sketchsort', miss_ratio => 1e-9$$,
	$$length => 32, miss_ratio => 1e-9, seed => 5$$,
	$$length => 130, radius => 9, blocks => 11, chunks => 4$$]) options,
differences('near_points', format($$sketchnn_pairs('TABLE points', 0.004, %s)$$, options)) d;

SELECT options, d.* FROM unnest(ARRAY[
	$$method => 'exact'$$, $$method => 'sketchsort'$$, 'blocks => 4', 'blocks => 64']) options,
differences('near_codes', format($$sketchnn_pairs('TABLE codes', 3, 'hamming', %s)$$, options)) d;

-- Other types of id and value.
CREATE DOMAIN point_id AS bigint;
SELECT columns, d.* FROM unnest(ARRAY[
	'id::smallint, v::float8[]',
	'id::point_id, v::int[]',
	'id, (SELECT array_agg(x / 4) FROM unnest(v) x)',
	$$id, (SELECT decode(string_agg(lpad(to_hex(x::int), 2, '0'), ''), 'hex') FROM unnest(v) x)$$
	]) columns,
differences('near_points',
	format('sketchnn_pairs(%L, 0.004)', 'SELECT ' || columns || ' FROM points')) d;

-- NULLs and zero vectors are skipped, and so is a pair with one id.  Bytes and floats may mix.
SELECT a, b, round(distance::numeric, 6) AS distance FROM sketchnn_pairs($$VALUES
	(1, '{0,0}'::real[]), (2, NULL), (3, '{1,0}'), (3, '{2,0}'), (-9, '{0,3}'), (5, '{-0.5,0}')$$, 2)
ORDER BY 1, 2;
SELECT count(*) FROM sketchnn_pairs('SELECT * FROM points WHERE false', 1, method => 'sketchsort');
SELECT count(*) FROM sketchnn_pairs('SELECT * FROM codes LIMIT 0', 1, 'hamming');
SELECT count(*) FROM sketchnn_knn_graph('SELECT * FROM points LIMIT 1', 5);

-- Identical rows give each pair once.
SELECT method, count(*), count(DISTINCT (a, b)), max(distance)
FROM unnest('{exact,sketchsort}'::text[]) method, sketchnn_pairs(
	$$SELECT i, '{0.1,0.7,3}'::real[] FROM generate_series(1, 600) i$$, 0, method => method)
GROUP BY 1 ORDER BY 1;

-- The plan keeps what is given, and its bound is the paper's.
SELECT method, length, radius, blocks, chunks, row_count, passes, round(miss_bound::numeric, 8),
	round(((1 - 0.9 ^ 32 - 32 * 0.1 * 0.9 ^ 31) ^ 10), 8) AS formula
FROM sketchnn_pairs_plan('TABLE points', 1 - cos(0.1 * pi()),
	length => 32, radius => 1, blocks => 3, chunks => 10);
SELECT miss_ratio, chunks, miss_bound <= miss_ratio AS kept
FROM unnest('{1e-2,1e-4,1e-6}'::float8[]) miss_ratio,
	sketchnn_pairs_plan('TABLE points', 0.01, miss_ratio => miss_ratio, length => 64, radius => 3);
SELECT method, length, miss_bound, estimated_pairs, relative_cost
FROM sketchnn_pairs_plan('TABLE points', 2);

-- Graphs.
CREATE TABLE nearest_points AS
SELECT x.id::bigint, y.* FROM points x, LATERAL (
	SELECT id::bigint neighbor, row_number() OVER (ORDER BY v <=> x.v, id)::int, v <=> x.v distance
	FROM points WHERE id <> x.id ORDER BY 2 LIMIT 6) y;
CREATE TABLE nearest_codes AS
SELECT x.id::bigint, y.* FROM codes x, LATERAL (
	SELECT id::bigint neighbor, row_number() OVER (ORDER BY s <-> x.s, id)::int, s <-> x.s distance
	FROM codes WHERE id <> x.id ORDER BY 2 LIMIT 6) y;
SELECT * FROM differences('nearest_points', $$sketchnn_knn_graph('TABLE points', 6)$$);
SELECT * FROM differences('nearest_codes', $$sketchnn_knn_graph('TABLE codes', 6, 'hamming')$$);
SELECT missing = extra AS complete, 1 - missing / 4800.0 BETWEEN 0.9 AND 0.999 AS near_target
FROM differences('nearest_points',
	$$sketchnn_knn_graph('TABLE points', 6, recall => 0.9, length => 64, radius => 4)$$);
SELECT id, neighbor, rank FROM sketchnn_knn_graph(
	$$VALUES (1, '{1,0}'::real[]), (2, '{2,1}'), (3, '{0,1}')$$, 1000000000);

-- L2 distance, where a zero vector is a row like any other.
CREATE TABLE places AS TABLE points UNION ALL SELECT id, array_fill(0, '{24}') FROM generate_series(900, 901) id;
CREATE TABLE near_places AS SELECT x.id::bigint a, y.id::bigint b, x.v <-> y.v distance
FROM places x, places y WHERE x.id < y.id AND x.v <-> y.v <= 30;
SELECT method, (SELECT count(*) FROM near_places), d.* FROM unnest('{exact,sketchsort}'::text[]) method,
	differences('near_places', format($$sketchnn_pairs('TABLE places', 30, 'l2', 1e-9, method => %L)$$, method)) d;
CREATE TABLE nearest_places AS
SELECT x.id::bigint, y.* FROM places x, LATERAL (
	SELECT id::bigint neighbor, row_number() OVER (ORDER BY v <-> x.v, id)::int, v <-> x.v distance
	FROM places WHERE id <> x.id ORDER BY 2 LIMIT 8) y;
SELECT * FROM differences('nearest_places', $$sketchnn_knn_graph('TABLE places', 8, 'l2')$$);
SET client_min_messages = warning;
SELECT avg((n.id IS NOT NULL)::int) BETWEEN 0.8 AND 0.99 AS near_target, count(*)
FROM sketchnn_knn_graph('TABLE places', 8, 'l2', 0.8, method => 'buckets') g
	LEFT JOIN nearest_places n USING (id, neighbor, distance);

-- Copies fill one bucket, and their centroids are all the same.
SELECT count(*), max(distance) FROM sketchnn_knn_graph(
	$$SELECT i, '{1,2}'::real[] FROM generate_series(1, 1200) i$$, 3, 'l2', 0.9, method => 'buckets');
RESET client_min_messages;

-- Ids of other types keep their own order and equality.
CREATE VIEW named_points AS SELECT md5(id::text)::uuid AS id, v FROM points;
CREATE TABLE near_names AS SELECT least(x, y) a, greatest(x, y) b, distance
FROM near_points, CAST(md5(a::text) AS uuid) x, CAST(md5(b::text) AS uuid) y;
SELECT * FROM differences('near_names', $$sketchnn_pairs_of(NULL::uuid, 'TABLE named_points', 0.004)$$);
SET maintenance_work_mem = '1MB';
CREATE VIEW long_names AS SELECT lpad((id + 200)::text, 300, '0')::varchar AS id, v FROM points;
SELECT * FROM differences('nearest_points', $$(SELECT id::bigint - 200, neighbor::bigint - 200, rank, distance
	FROM sketchnn_knn_graph_of(NULL::text, 'TABLE long_names', 6)) g$$);
RESET maintenance_work_mem;
SELECT a, b FROM sketchnn_pairs_of(NULL::numeric,
	$$VALUES (10, '{1}'::real[]), (10.0, '{1}'), (9, '{2}'), (8, '{0}'), (NULL, NULL)$$, 0.1) ORDER BY 1, 2;
SELECT count(*) FROM sketchnn_pairs_of(NULL::uuid, 'TABLE named_points LIMIT 0', 1, 'l2');
SELECT * FROM sketchnn_pairs('TABLE named_points', 0.1);
SELECT * FROM sketchnn_pairs_of(NULL::text, 'TABLE named_points', 0.1);
SELECT * FROM sketchnn_pairs_of(NULL::point_id, 'SELECT id::bigint, v FROM points', 0.1);
SELECT * FROM sketchnn_pairs_of(NULL::json, $$SELECT '1'::json, v FROM points$$, 0.1);
SELECT * FROM sketchnn_pairs('TABLE points', 0.1, method => 'buckets');
DROP VIEW named_points, long_names;
DROP TABLE places, near_places, nearest_places, near_names;

-- In passes, and the same rows in the same order with any number of threads.
SET maintenance_work_mem = '1MB';
CREATE VIEW long_points AS SELECT id, v || array_fill(0.0::real, '{700}') || -0.5::real FROM points;
CREATE TABLE near_long_points AS SELECT a, b, x.v <=> y.v
FROM near_points, long_points x(id, v), long_points y(id, v)
WHERE x.id = a AND y.id = b AND x.v <=> y.v <= 0.002;
SELECT m AS method, passes > 1 AS in_passes, memory_bytes <= 2 ^ 20 AS fits, d.*
FROM unnest('{exact,sketchsort}'::text[]) m,
	sketchnn_pairs_plan('TABLE long_points', 0.002, 'cosine', 1e-9, method => m),
	differences('near_long_points', format(
		$$sketchnn_pairs('TABLE long_points', 0.002, 'cosine', 1e-9, method => %L)$$, m)) d;
SELECT * FROM sketchnn_pairs($$SELECT 1, array_fill(0.5::real, '{16000}')$$, 0.1);
RESET maintenance_work_mem;

CREATE VIEW lossy_pairs AS SELECT md5(string_agg(p::text, ''))
FROM sketchnn_pairs('TABLE points', 0.1, miss_ratio => 0.5, method => 'sketchsort') p;
SET max_parallel_maintenance_workers = 0;
TABLE lossy_pairs \gset
SET max_parallel_maintenance_workers = 4;
SELECT md5 = :'md5' AS same FROM lossy_pairs;
RESET max_parallel_maintenance_workers;

-- The query is read-only, even through a function, and has the caller's rights.
CREATE FUNCTION destroy() RETURNS int LANGUAGE sql AS 'DELETE FROM codes; SELECT 1';
CREATE ROLE regress_pairs_reader;
\set VERBOSITY sqlstate
SELECT * FROM sketchnn_pairs('DELETE FROM points RETURNING id, v', 0.1);
SELECT * FROM sketchnn_pairs('WITH d AS (DELETE FROM points RETURNING *) TABLE d', 0.1);
SELECT * FROM sketchnn_pairs('SELECT destroy(), v FROM points', 0.1);
SELECT * FROM sketchnn_pairs('TABLE points; DROP TABLE codes', 0.1);
SELECT * FROM sketchnn_pairs('SELECT * INTO copied FROM points', 0.1);
SELECT * FROM sketchnn_pairs('', 0.1);
SET ROLE regress_pairs_reader;
SELECT * FROM sketchnn_pairs('TABLE points', 0.1);
RESET ROLE;
\set VERBOSITY default
INSERT INTO near_codes SELECT * FROM sketchnn_pairs('TABLE codes', 0, 'hamming');

-- Bad input.
\set SHOW_CONTEXT never
SELECT * FROM sketchnn_pairs('SELECT v FROM points', 0.1);
SELECT * FROM sketchnn_pairs('SELECT v, id FROM points WHERE false', 0.1);
SELECT * FROM sketchnn_pairs('SELECT id, v::text FROM points', 0.1);
SELECT * FROM sketchnn_pairs('TABLE codes', 0.1);
SELECT * FROM sketchnn_pairs('TABLE points', 1, 'hamming');
SELECT * FROM sketchnn_pairs('SELECT NULL::int, v FROM points', 0.1);
SELECT * FROM sketchnn_pairs($$VALUES (1, '{1,2}'::real[]), (2, '{1,2,3}')$$, 0.1);
SELECT * FROM sketchnn_pairs($$VALUES (1, '{1,NaN}'::real[])$$, 0.1);
SELECT * FROM sketchnn_pairs($$VALUES (1, '01'::sketch), (2, '011')$$, 1, 'hamming');
SELECT * FROM sketchnn_pairs('TABLE points', -0.1);
SELECT * FROM sketchnn_pairs('TABLE points', 2.1);
SELECT * FROM sketchnn_pairs('TABLE points', 'NaN');
SELECT * FROM sketchnn_pairs('TABLE points', NULL);
SELECT * FROM sketchnn_pairs('TABLE codes', 65, 'hamming');
SELECT * FROM sketchnn_pairs('TABLE points', 0.1, miss_ratio => 1);
SELECT * FROM sketchnn_pairs('TABLE points', 0.1, 'l1');
SELECT * FROM sketchnn_pairs('TABLE points', 0.1, method => 'fast');
SELECT * FROM sketchnn_pairs('TABLE points', 0.1, method => 'exact', chunks => 2);
SELECT * FROM sketchnn_pairs('TABLE points', 0.1, length => 8, radius => 8);
SELECT * FROM sketchnn_pairs('TABLE points', 0.1, radius => 3, blocks => 3);
SELECT * FROM sketchnn_pairs('TABLE points', 0.3, length => 64, radius => 0);
SELECT * FROM sketchnn_pairs('TABLE codes', 3, 'hamming', blocks => 3);
SELECT * FROM sketchnn_pairs('TABLE codes', 3, 'hamming', chunks => 3);
SELECT * FROM sketchnn_knn_graph('TABLE points', 0);
SELECT * FROM sketchnn_knn_graph('TABLE points', 5, recall => 1.5);
SELECT * FROM sketchnn_knn_graph('TABLE codes', 5, 'hamming', method => 'sketchsort');

DROP VIEW long_points, lossy_pairs;
DROP TABLE points, codes, near_points, near_codes, near_long_points, nearest_points, nearest_codes;
DROP FUNCTION differences, destroy;
DROP DOMAIN point_id;
DROP ROLE regress_pairs_reader;
