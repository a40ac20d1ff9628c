-- Bucket orders and the settings of a search, on flat, split and mixed indexes.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TABLE flat AS SELECT i AS id, pg_temp.clustered(i, 12) AS v FROM generate_series(1, 4000) i;
CREATE TABLE split AS TABLE flat;
CREATE TABLE mixed AS TABLE flat;
CREATE TABLE widest AS SELECT * FROM flat WHERE id <= 2000;
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 12) AS q FROM generate_series(1, 20) i;
SELECT q FROM queries LIMIT 1 \gset
SELECT sketchnn_train('eight', 'flat', 'v', width => 8, method => 'qbp');
CREATE INDEX ON flat USING sketchnn (v) WITH (pivots = 'eight', split = off);
CREATE INDEX ON split USING sketchnn (v);
CREATE INDEX ON mixed USING sketchnn (v) WITH (width = 2);
CREATE TABLE priorities AS SELECT unnest(
	'{score_1,score_2,score_inf,hamming,hamming_ranked,conjunctive}'::text[]) AS priority;

CREATE FUNCTION pg_temp.try_order(source text, priority text, q real[]) RETURNS text LANGUAGE sql AS $$
	SELECT set_config('sketchnn.priority', priority, true);
	SELECT pg_temp.late_rows(source, q);
	SELECT pg_temp.at_least(pg_temp.recall(source), 0.9);
$$;
SELECT priority, pg_temp.try_order('flat', priority, :'q'), pg_temp.try_order('split', priority, :'q'),
	pg_temp.try_order('mixed', priority, :'q')
FROM priorities;

-- 2^28 sketches for 2,000 rows: the index stays small, and a scan ends.
SET max_parallel_maintenance_workers = 0;
CREATE INDEX widest_v ON widest USING sketchnn (v) WITH (width = 28, split = off, method = random);
SELECT pg_relation_size('widest_v') < 1e6, pg_temp.try_order('widest', 'score_1', :'q');
RESET max_parallel_maintenance_workers;

-- The papers' search: the first K rows in bucket order all get their real distance.
CREATE TABLE sketched AS SELECT v, sketchnn_sketch(v, 'eight') AS bucket FROM flat;
CREATE FUNCTION pg_temp.as_predicted(priority text, q real[]) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	expected record;
	answer float8[];
BEGIN
	PERFORM set_config('sketchnn.priority', priority, true);
	WITH buckets AS (
		SELECT sum(count(*)) OVER (ORDER BY rank) - count(*) AS before, count(*), min(v <-> q)
		FROM sketchnn_enumerate(sketchnn_sketch(q, 'eight'), sketchnn_bounds(q, 'eight'), priority)
			JOIN sketched USING (bucket)
		GROUP BY rank)
	SELECT count(*) AS buckets, sum(count) AS rows, min(min) AS nearest INTO expected
	FROM buckets WHERE before < 200;
	PERFORM set_config('sketchnn.candidates', expected.rows::text, true);
	answer := pg_temp.scanned('flat', q, 1);
	RETURN (answer[1], buckets, rows, distances)
		= (expected.nearest, expected.buckets, expected.rows, expected.rows)
	FROM sketchnn_last_scan();
END $$;
SET sketchnn.double_filter = off;
SELECT priority, bool_and(pg_temp.as_predicted(priority, q)) FROM priorities, queries GROUP BY 1 ORDER BY 1;

-- K counts the rows visited, and rerank those that get their real distance.
SET sketchnn.candidates = 1000;
SELECT cardinality(pg_temp.scanned('split', :'q', 10));
SELECT rows BETWEEN 1000 AND 1500, distances, returned FROM sketchnn_last_scan();
RESET sketchnn.double_filter;
SELECT cardinality(pg_temp.scanned('split', :'q', 10));
SELECT rows BETWEEN 1000 AND 1500, distances < 500, pages >= buckets, buckets > 1 FROM sketchnn_last_scan();
SET sketchnn.rerank = 25;
SELECT cardinality(pg_temp.scanned('split', :'q', 10));
SELECT distances, reranked FROM sketchnn_last_scan();
SET sketchnn.candidates = 2147483647;
SET sketchnn.rerank = 2147483647;
SELECT pg_temp.recall('flat'), pg_temp.recall('split'), pg_temp.recall('mixed');
RESET sketchnn.candidates;
RESET sketchnn.rerank;

-- So many buckets are visited, unless K comes first.  A query that needs more rows gets them.
SET sketchnn.buckets = 5;
SELECT source, cardinality(answer), (scan).buckets FROM unnest('{flat,split,mixed}'::text[]) source,
	LATERAL (SELECT pg_temp.scanned(source, :'q', 1) AS answer, sketchnn_last_scan() AS scan OFFSET 0) s;
SELECT cardinality(pg_temp.scanned('flat', :'q', 1500));
SET sketchnn.candidates = 1;
SELECT cardinality(pg_temp.scanned('split', :'q', 1));
SELECT buckets FROM sketchnn_last_scan();
RESET sketchnn.candidates;
RESET sketchnn.buckets;

-- Threads change neither the answer nor the work.
CREATE TABLE large AS SELECT i AS id, pg_temp.scattered(i, 40) AS v FROM generate_series(1, 15000) i;
CREATE FUNCTION pg_temp.trace(source text, setting text, value text) RETURNS text LANGUAGE sql AS $$
	SELECT set_config(setting, value, true);
	SELECT string_agg(concat_ws(' ', answer, (scan).buckets, (scan).rows, (scan).distances), ',')
	FROM (SELECT pg_temp.scanned(source, v, 50) AS answer, sketchnn_last_scan() AS scan
		FROM (SELECT pg_temp.scattered(-i, CASE source WHEN 'large' THEN 40 ELSE 12 END) AS v
			FROM generate_series(1, 5) i) s) t;
$$;
SET max_parallel_maintenance_workers = 0;
CREATE INDEX large_v ON large USING sketchnn (v) WITH (seed = 5);
SELECT source, priority, pg_temp.trace(source, 'sketchnn.search_threads', '1')
	= pg_temp.trace(source, 'sketchnn.search_threads', '3')
FROM (VALUES ('flat', 'score_1'), ('flat', 'conjunctive'), ('mixed', 'hamming'))
	v(source, priority)
WHERE set_config('sketchnn.priority', priority, true) = priority;
SET sketchnn.recall = 1;
SELECT pg_temp.trace('large', 'sketchnn.search_threads', '1') = pg_temp.trace('large', 'sketchnn.search_threads', '3');
SELECT rows FROM sketchnn_last_scan();
RESET sketchnn.recall;
-- A temporary index visits its buckets one by one, and any other in batches.
CREATE TABLE batched AS TABLE flat;
CREATE TEMP TABLE unbatched AS TABLE flat;
CREATE INDEX ON batched USING sketchnn (v) WITH (width = 12, split = off);
CREATE INDEX ON unbatched USING sketchnn (v) WITH (width = 12, split = off);
SELECT pg_temp.trace('batched', 'sketchnn.candidates', '3000')
	= pg_temp.trace('unbatched', 'sketchnn.candidates', '3000');
SELECT buckets > 200 FROM sketchnn_last_scan();
DROP TABLE batched, unbatched;
SELECT pg_temp.trace('large', 'sketchnn.simd', 'auto') AS first_build \gset
SET max_parallel_maintenance_workers = 3;
REINDEX INDEX large_v;
SELECT pg_temp.trace('large', 'sketchnn.simd', 'auto') = :'first_build';
ALTER INDEX large_v SET (seed = 6);
REINDEX INDEX large_v;
SELECT pg_temp.trace('large', 'sketchnn.simd', 'auto') = :'first_build';

DROP TABLE flat, split, mixed, widest, large, queries, priorities, sketched;
SELECT sketchnn_drop_pivots('eight');
