-- An index that is made on an empty table keeps its recall and its size without a REINDEX.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TABLE source AS SELECT i AS id, pg_temp.clustered(i, 40) AS v FROM generate_series(1, 10000) i;
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 40) AS q FROM generate_series(1, 40) i;
SELECT q FROM queries LIMIT 1 \gset
CREATE TEMP TABLE items (id int, v real[]);
CREATE INDEX grown ON items USING sketchnn (v);

CREATE FUNCTION pg_temp.rows_visited(source text) RETURNS float8 LANGUAGE sql AS $$
	SELECT avg(rows)
	FROM (SELECT pg_temp.scanned(source, q, 10), (sketchnn_last_scan()).rows FROM queries) s
$$;

INSERT INTO items SELECT * FROM source WHERE id <= 1500;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);
INSERT INTO items SELECT * FROM source WHERE id > 1500;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);
SELECT pg_temp.late_rows('items', :'q') < 0.04 * 10000;
CREATE INDEX fresh ON source USING sketchnn (v);
SELECT pg_temp.at_least(2, pg_temp.rows_visited('items') / pg_temp.rows_visited('source'));

-- A scan returns each of its rows once while its own transaction splits the buckets.
TRUNCATE items;
INSERT INTO items SELECT * FROM source WHERE id <= 2000;
CREATE FUNCTION pg_temp.scan_while_growing(q real[]) RETURNS SETOF int
LANGUAGE plpgsql SET enable_sort = off AS $$
DECLARE
	near_id int;
	seen int := 0;
BEGIN
	FOR near_id IN SELECT id FROM items ORDER BY v <-> q LOOP
		seen := seen + 1;
		IF seen IN (1, 11, 61) THEN
			INSERT INTO items SELECT * FROM source WHERE id > 2000 AND id % 7 = seen % 7;
		END IF;
		RETURN NEXT near_id;
	END LOOP;
END $$;
SELECT count(*), count(DISTINCT id), max(id) FROM pg_temp.scan_while_growing(:'q') id;

-- Rows that arrive one cluster after another.
TRUNCATE items;
INSERT INTO items SELECT * FROM source ORDER BY id % 40, id;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);
SELECT pg_temp.at_least(2, pg_temp.rows_visited('items') / pg_temp.rows_visited('source'));

-- Ten rounds of replacing half the rows.
SELECT format('DELETE FROM items WHERE id IN (SELECT id FROM items ORDER BY pg_temp.noise(id, -%s) LIMIT 5000)', round),
	'VACUUM items',
	format('INSERT INTO items SELECT i, pg_temp.clustered(i, 40) FROM generate_series(%s + 1, %1$s + 5000) i', 5000 * (round + 1))
FROM generate_series(1, 10) round \set ECHO none \gexec
\set ECHO all
SELECT count(*), pg_temp.at_least(1.5, pg_relation_size('grown') / pg_relation_size('fresh')::float8)
FROM items;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);
SELECT pg_temp.late_rows('items', :'q') < 0.04 * 10000;

-- Identical rows cannot be split by a pivot, yet they fill their pages and hide no other row.
TRUNCATE items;
INSERT INTO items SELECT id, CASE WHEN id <= 9000 THEN :'q' ELSE v END FROM source ORDER BY id;
SELECT pg_temp.at_least(1.5, pg_relation_size('grown') / pg_relation_size('fresh')::float8);
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);
SELECT pg_temp.late_rows('items', :'q') < 0.04 * 10000;

-- Under inner product, the winners are the last rows to arrive.
CREATE TEMP TABLE rising (id int, v real[]);
CREATE INDEX ON rising USING sketchnn (v real_ip_ops);
INSERT INTO rising SELECT i, ARRAY[i, i, i] FROM generate_series(1, 10000) i;
SELECT pg_temp.scanned('rising', '{1,1,1}', 3, '<#>');

DROP TABLE source, queries;
