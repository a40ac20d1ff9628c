-- No lost rows: index scans against a sort of the table.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TABLE items (id int, v real[]) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, pg_temp.clustered(i, 36) FROM generate_series(1, 12000) i;
INSERT INTO items SELECT -i, NULL FROM generate_series(1, 5) i;
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 36) AS q FROM generate_series(1, 20) i;
SELECT q FROM queries LIMIT 1 \gset
CREATE INDEX items_v ON items USING sketchnn (v);
ANALYZE items, queries;

-- Every row comes once, however little the search was asked to do.
SELECT pg_temp.late_rows('items', :'q') < 0.05 * 12000;
SET sketchnn.recall = 0.01;
SELECT pg_temp.late_rows('items', :'q') > 0;
SET sketchnn.recall = 1;
SELECT pg_temp.late_rows('items', :'q');
RESET sketchnn.recall;
SET sketchnn.candidates = 1;
SET sketchnn.rerank = 1;
SELECT pg_temp.late_rows('items', :'q') >= 0;
RESET sketchnn.candidates;
RESET sketchnn.rerank;

-- A NULL query gives every row a NULL distance.
SET plan_cache_mode = force_generic_plan;
SET enable_sort = off;
PREPARE everything(real[]) AS
	SELECT count(*), count(DISTINCT id), count(d)
	FROM (SELECT id, v <-> $1 AS d FROM items ORDER BY 2 LIMIT 20000) s;
EXECUTE everything(NULL);
SELECT returned FROM sketchnn_last_scan();
RESET plan_cache_mode;
RESET enable_sort;

-- A selective filter, a large LIMIT, and dead rows in front.
SELECT pg_temp.at_least(pg_temp.recall('items WHERE id % 1000 = 0'), 0.94);
SELECT pg_temp.at_least(pg_temp.recall('items WHERE id % 97 = 0'), 0.94);
SELECT pg_temp.at_least(
	pg_temp.recall(pg_temp.scanned('items', :'q', 5000), pg_temp.sorted('items', :'q', 5000)), 0.94);
CREATE FUNCTION pg_temp.recall_behind_dead_rows(q real[]) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
	recall float8;
BEGIN
	DELETE FROM items WHERE v <-> q <= (SELECT (pg_temp.sorted('items', q, 1000))[1000]);
	recall := pg_temp.recall(pg_temp.scanned('items', q, 10), pg_temp.sorted('items', q, 10));
	RAISE 'undo';
EXCEPTION WHEN raise_exception THEN
	RETURN recall;
END $$;
SELECT pg_temp.at_least(avg(pg_temp.recall_behind_dead_rows(q)), 0.93) FROM queries;

-- A row's own vector finds it.
SELECT count(*) FROM items a
WHERE id % 10 = 0 AND id <> (SELECT id FROM items b ORDER BY b.v <-> a.v LIMIT 1);

-- OFFSET and cursors see the rows of one longer scan.
CREATE TABLE first_rows AS SELECT ARRAY(SELECT id FROM items ORDER BY v <-> :'q' LIMIT 300) AS ids;
SET sketchnn.rerank = 1;
SELECT count(*), count(DISTINCT id)
FROM generate_series(0, 290, 10) skipped,
	LATERAL (SELECT id FROM items ORDER BY v <-> :'q' LIMIT 10 OFFSET skipped) page;
SELECT late > 0 FROM sketchnn_last_scan();
RESET sketchnn.rerank;
BEGIN;
DECLARE near SCROLL CURSOR WITH HOLD FOR SELECT id FROM items ORDER BY v <-> :'q' LIMIT 300;
MOVE 99 IN near;
FETCH near \gset
SELECT ids[100] = :id FROM first_rows;
FETCH PRIOR FROM near \gset
SELECT ids[99] = :id FROM first_rows;
COMMIT;
FETCH LAST FROM near \gset
SELECT ids[300] = :id FROM first_rows;
CLOSE near;

BEGIN;
SELECT pg_temp.plan(format('SELECT id FROM items ORDER BY v <-> %L LIMIT 10 FOR UPDATE', :'q'));
SELECT ARRAY(SELECT id FROM items ORDER BY v <-> :'q' LIMIT 10)
	= ARRAY(SELECT id FROM items ORDER BY v <-> :'q' LIMIT 10 FOR UPDATE);

-- Rows keep their places in the table.
SELECT count(*) FROM (SELECT ctid, id FROM items ORDER BY v <-> :'q' LIMIT 300) near JOIN items USING (id)
WHERE near.ctid = items.ctid;
WITH deleted AS (
	DELETE FROM items WHERE ctid IN (SELECT ctid FROM items ORDER BY v <-> :'q' LIMIT 10) RETURNING id)
SELECT count(*) FROM deleted;

-- The current row of a cursor is the one that was fetched, though all are locked by then.
DECLARE locked CURSOR FOR SELECT id FROM items ORDER BY v <-> :'q' LIMIT 10 FOR UPDATE;
MOVE 2 IN locked;
FETCH locked \gset
DELETE FROM items WHERE CURRENT OF locked RETURNING id = :id;
ROLLBACK;

-- Partial and expression indexes, and concurrent builds.
DROP INDEX items_v;
CREATE INDEX CONCURRENTLY items_part ON items USING sketchnn (v) WHERE id % 3 = 0;
SELECT pg_temp.at_least(pg_temp.recall('items WHERE id % 3 = 0'), 0.92);
REINDEX INDEX CONCURRENTLY items_part;
SELECT pg_temp.late_rows('items WHERE id % 3 = 0', :'q') >= 0;
CREATE INDEX ON items USING sketchnn ((v[1:2]));
SELECT pg_temp.scanned('(SELECT v[1:2] FROM items) s', '{0,1}', 10)
	= pg_temp.sorted('(SELECT v[1:2] FROM items) s', '{0,1}', 10);

-- Merge Append over 100 partitions, of which some are empty and one is large.
CREATE TABLE parts (id int, v real[]) PARTITION BY RANGE (id);
CREATE TABLE parts_rest PARTITION OF parts DEFAULT;
DO $$ BEGIN
	FOR i IN 1..99 LOOP
		EXECUTE format('CREATE TABLE parts_%s PARTITION OF parts FOR VALUES FROM (%s) TO (%s)',
			i, 30 * i, 30 * i + 30);
	END LOOP;
END $$;
INSERT INTO parts SELECT * FROM items WHERE id BETWEEN 600 AND 6000 OR v IS NULL;
CREATE INDEX ON parts USING sketchnn (v);
ANALYZE parts;
SELECT pg_temp.plan(format('SELECT id FROM parts ORDER BY v <-> %L LIMIT 10', :'q'))
	~ '^sketchnn limit, Merge Append(, sketchnn search approximate, Index Scan \w+){100}$';
SELECT pg_temp.at_least(pg_temp.recall('parts'), 0.94);
SET sketchnn.recall = 1;
SELECT pg_temp.late_rows('parts', :'q');
RESET sketchnn.recall;

-- 10,000 copies of one vector, half of them inserted later.
CREATE TABLE copies AS SELECT * FROM items WHERE id <= 2000;
INSERT INTO copies SELECT i, :'q' FROM generate_series(2001, 7000) i;
CREATE INDEX ON copies USING sketchnn (v);
INSERT INTO copies SELECT i, :'q' FROM generate_series(7001, 12000) i;
SET enable_sort = off;
SELECT count(DISTINCT id), max(d) FROM (SELECT id, v <-> :'q' AS d FROM copies ORDER BY 2 LIMIT 10000) s;
SELECT count(*) FROM (SELECT FROM copies ORDER BY v <-> :'q' FETCH FIRST 1 ROW WITH TIES) s;
RESET enable_sort;
SELECT pg_temp.at_least(pg_temp.recall('copies'), 0.92);

-- Ties on a grid, in a temporary table: WITH TIES, a second sort key, and a second distance.
CREATE TEMP TABLE grid AS SELECT i AS id, ARRAY[i % 100, i / 100]::real[] AS v FROM generate_series(0, 9999) i;
CREATE INDEX ON grid USING sketchnn (v);
ANALYZE grid;
SELECT array_agg(id ORDER BY id)
FROM (SELECT id FROM grid ORDER BY v <-> '{50,50}' FETCH FIRST 2 ROWS WITH TIES) s;
\set two_keys 'SELECT id FROM grid ORDER BY v <-> ''{50,50}'', id LIMIT 9'
SELECT pg_temp.plan(:'two_keys');
SELECT ARRAY(:two_keys);
\set two_distances 'SELECT id FROM grid ORDER BY v <-> ''{50,50}'', v <-> ''{90,60}'' LIMIT 9'
SELECT pg_temp.plan(:'two_distances');
SELECT ARRAY(:two_distances);

-- A LIMIT is checked as usual, and may be a column too.  Equal volatile columns stay apart.
SELECT id FROM grid ORDER BY v <-> '{50,50}' LIMIT -1;
SELECT id FROM grid ORDER BY v <-> '{50,50}' LIMIT 1 OFFSET -1;
SELECT count(*), min(n) FROM generate_series(2::bigint, 3) k,
	LATERAL (SELECT k AS n FROM grid ORDER BY v <-> '{50,50}' LIMIT k) s;
SELECT bool_and(a <> b) FROM (SELECT random() a, random() b FROM grid ORDER BY v <-> '{50,50}' LIMIT 5) s;

-- Only a search for the nearest few is approximate.
SELECT pg_temp.plan(replace(query, '@', 'v <-> ''{50,50}''')) FROM unnest(ARRAY[
	'SELECT * FROM (SELECT id FROM grid ORDER BY @) s LIMIT 5',
	'SELECT min(@) FROM grid',
	'SELECT id FROM grid ORDER BY @ FETCH FIRST 2 ROWS WITH TIES',
	'SELECT DISTINCT @ FROM grid ORDER BY 1 LIMIT 5',
	'SELECT rank() OVER (ORDER BY @) FROM grid ORDER BY @ LIMIT 5']) query;

-- Tiny tables, NULLs alone, and zero vectors, which have no cosine distance.
CREATE TABLE tiny (id int, v real[]);
CREATE INDEX ON tiny USING sketchnn (v);
SELECT pg_temp.scanned('tiny', '{1,0}', 5);
INSERT INTO tiny VALUES (1, NULL), (2, NULL);
CREATE INDEX ON tiny USING sketchnn (v real_cosine_ops);
SELECT pg_temp.scanned('tiny', '{1,0}', 5);
INSERT INTO tiny VALUES (3, '{0,0}'), (4, '{-2,0}'), (5, '{4,0}');
SELECT pg_temp.scanned('tiny', '{1,0}', 5), pg_temp.scanned('tiny', '{1,0}', 5, '<=>');
SELECT pg_temp.scanned('tiny', '{0,0}', 5, '<=>');

DROP TABLE items, queries, first_rows, parts, copies, tiny;
