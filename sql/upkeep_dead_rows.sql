-- Dead rows and copies cost a search little.  Only this session can see a temporary table's rows.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TEMP TABLE items (id int PRIMARY KEY, views int DEFAULT 0, v real[]);
INSERT INTO items SELECT i, 0, pg_temp.clustered(i, 48) FROM generate_series(1, 20000) i;
CREATE INDEX ON items (views);
CREATE INDEX items_v ON items USING sketchnn (v);
CREATE TEMP TABLE queries AS SELECT n, pg_temp.clustered(n, 48) AS q FROM generate_series(1, 20) n;
ANALYZE items;

-- The distances of a search, and the rows that it scores.
CREATE FUNCTION pg_temp.work(q real[], source text = 'items', OUT distances bigint, OUT rows bigint) LANGUAGE plpgsql AS $$
BEGIN
	PERFORM pg_temp.scanned(source, q, 10);
	SELECT s.distances, s.rows INTO distances, rows FROM sketchnn_last_scan() s;
END $$;

-- Whether a second search takes at most twice the distances of one in a fresh index, and scores thrice the rows.
CREATE FUNCTION pg_temp.is_cheap(first int, last int) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	is_cheap boolean;
BEGIN
	CREATE TEMP TABLE fresh AS TABLE items;
	CREATE INDEX ON fresh USING sketchnn (v);
	PERFORM FROM queries, pg_temp.work(q) WHERE n BETWEEN first AND last;
	SELECT sum(w.distances) <= 2 * sum(f.distances) AND sum(w.rows) <= 3 * sum(f.rows) INTO is_cheap
	FROM queries, pg_temp.work(q) w, pg_temp.work(q, 'fresh') f WHERE n BETWEEN first AND last;
	DROP TABLE fresh;
	RETURN is_cheap;
END $$;

-- A full page drops the old versions of a row before it splits, and a search marks the last ones.
SELECT leaves AS built FROM sketchnn_stats('items_v') \gset
DO $$ BEGIN FOR i IN 1 .. 3000 LOOP UPDATE items SET views = views + 1 WHERE id = 1; COMMIT; END LOOP; END $$;
SELECT leaves <= :built + 2 FROM sketchnn_stats('items_v');
SELECT pg_temp.is_cheap(1, 1);

-- Rows that others may still see cannot be marked, but they lead to no pass over the index.
BEGIN;
INSERT INTO items SELECT -i, 0, q FROM queries, generate_series(1, 5000) i WHERE n = 2;
DELETE FROM items WHERE id < 0;
SELECT distances BETWEEN 5000 AND 12000 FROM queries, pg_temp.work(q) WHERE n = 2;
ROLLBACK;

-- Those of a rollback keep their line pointers.
SELECT pg_temp.is_cheap(2, 2);

-- A queue: the nearest rows go, again and again.
DO $$ BEGIN FOR i IN 1 .. 30 LOOP
	DELETE FROM items WHERE id = ANY (ARRAY(SELECT id FROM items ORDER BY v <-> (SELECT q FROM queries WHERE n = 3) LIMIT 10));
	COMMIT;
END LOOP; END $$;
SELECT pg_temp.is_cheap(3, 3);

-- The dead rows that autovacuum leaves are not marked, so other searches may come between two pages.
DELETE FROM items WHERE id % 6 = 1;
SET sketchnn.recall = 0.7;
SELECT count(*), count(DISTINCT (n, id)) FROM (
	SELECT n, unnest(pg_temp.answer(format('SELECT id FROM items ORDER BY v <-> %L LIMIT 10 OFFSET %s', pg_temp.clustered(-n, 48), skipped))) id
	FROM (SELECT * FROM generate_series(0, 10, 10) skipped, generate_series(1, 300) n ORDER BY 1, 2) pages) found;

-- The first page marks rows, and the next ones still repeat none of it.
DELETE FROM items WHERE id % 3 > 0;
SELECT count(*), count(DISTINCT (n, id)) FROM queries, generate_series(0, 20, 10) skipped,
	unnest(pg_temp.answer(format('SELECT id FROM items ORDER BY v <-> %L LIMIT 10 OFFSET %s', q, skipped))) id;
RESET sketchnn.recall;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.95), pg_temp.is_cheap(4, 20), sketchnn_check('items_v');

-- New rows take the places of the marked ones, and are found.
VACUUM items;
INSERT INTO items SELECT 100000 + i, 0, pg_temp.clustered(i, 48) FROM generate_series(1, 20000) i WHERE i % 3 > 0;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.95), pg_temp.late_rows('items', q) >= 0, sketchnn_check('items_v') FROM queries WHERE n = 1;

-- With hardly a row left, a search reads no item page.
DELETE FROM items WHERE id NOT IN (6, 9, 12);
SELECT cardinality(pg_temp.scanned('items', q, 10)) FROM queries WHERE n = 1;
SELECT cardinality(pg_temp.scanned('items', q, 10)), (pg_temp.work(q)).distances < 100 FROM queries WHERE n = 1;

-- Copies of a placeholder, which half of the queries have among their nearest rows.
TRUNCATE items;
INSERT INTO items SELECT i, i % 500, CASE WHEN i % 5 = 0 THEN pg_temp.clustered(i / 5 + 99, 48) ELSE array_fill(0.01, '{48}') END
FROM generate_series(1, 50000) i;
UPDATE queries SET q = ARRAY(SELECT x * n / 15 FROM unnest(q) x);
CREATE TEMP VIEW outcome AS SELECT pg_temp.at_least(pg_temp.recall('items'), 0.95), pg_temp.at_least(pg_temp.recall('items', 1000), 0.95) AS far,
	(SELECT avg(distances) < 600 AND avg(rows) < 12000 FROM queries, pg_temp.work(q)), sketchnn_check('items_v')::text;
TABLE outcome;
REINDEX INDEX items_v;
TABLE outcome;

-- A filter, or a scan to the end, gets as many of them as it needs.
DROP INDEX items_v CASCADE;
CREATE INDEX ON items USING sketchnn (v, views);
SELECT pg_temp.at_least(pg_temp.recall('(SELECT * FROM items WHERE views = 7) s', 50), 0.95);
SELECT pg_temp.late_rows('items', q) >= 0 FROM queries WHERE n = 1;

-- Few copies of the nearest value pass, and all those of the next.
TRUNCATE items;
INSERT INTO items SELECT i, (i % 1000 = 0 OR i > 20000)::int,
	CASE WHEN i <= 23000 THEN array_fill(1 + i / 20001, '{48}') ELSE ARRAY(SELECT x + 5 FROM unnest(pg_temp.clustered(i, 48)) x) END
FROM generate_series(1, 26000) i;
REINDEX TABLE items;
DROP INDEX items_views_idx;
ANALYZE items;
SELECT cardinality(pg_temp.answer(query)), pg_temp.strategy(query), pg_temp.is_right(query)
FROM unnest('{true, d < 1}'::text[]) bound,
	format('SELECT d FROM items, LATERAL (SELECT v <-> %L AS d) s WHERE views = 1 AND %s ORDER BY d LIMIT 30', array_fill(1, '{48}'), bound) query;

-- The first search across a wide region of dead rows starts again only a few times.
CREATE TEMP TABLE cube AS SELECT id, pg_temp.scattered(id, 8) AS v FROM generate_series(1, 50000) id;
SELECT format('CREATE INDEX ON cube USING sketchnn (v%s)', repeat(', id', 31)) \gexec
DELETE FROM cube WHERE v[1] < 0.8;
SELECT cardinality(pg_temp.scanned('cube', '{-7, 0, 0, 0, 0, 0, 0, 0}', 10));
SELECT returned < 70 FROM sketchnn_last_scan();
