-- A distance that the search has found out is not computed again, and is the operator's own.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TABLE items AS SELECT i AS id, pg_temp.clustered(i, 128) AS v FROM generate_series(1, 3000) i;
CREATE TABLE whole AS SELECT id, ARRAY(SELECT round(30 * x) FROM unnest(v) x)::real[] AS v FROM items;
CREATE INDEX ON items USING sketchnn (v) WITH (bits = 3);
CREATE INDEX ON items USING sketchnn (v real_cosine_ops) WITH (bits = 8);
CREATE INDEX ON whole USING sketchnn (v);
INSERT INTO items VALUES (-1, NULL), (-2, array_fill(0, '{128}'));
SELECT pg_temp.clustered(0, 128) AS q, v[2:] || v[1] AS whole_q FROM whole WHERE id = 7 \gset
SET enable_sort = off;

-- How often the executor calls a function.  The search's own calls are not counted.
SET track_functions = 'all';
CREATE FUNCTION pg_temp.calls(statement text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	distance oid := (SELECT oprcode FROM pg_operator WHERE oid = '<->(real[], real[])'::regoperator);
	before bigint := coalesce(pg_stat_get_xact_function_calls(distance), 0);
BEGIN
	EXECUTE statement;
	RETURN coalesce(pg_stat_get_xact_function_calls(distance), 0) - before;
END $$;
SELECT pg_temp.calls(format('SELECT v <-> %L FROM items WHERE id BETWEEN 1 AND 50', :'q'));
SELECT pg_temp.calls(format('SELECT v <-> %L FROM items ORDER BY 1 LIMIT 50', :'q')) < 10;
SELECT pg_temp.calls(format('SELECT 1 - (v <-> %L) FROM items ORDER BY 1 DESC NULLS LAST LIMIT 50', :'q')) < 10;
SELECT pg_temp.calls(format('SELECT v <-> %L FROM whole ORDER BY 1 LIMIT 50', :'whole_q'));

-- Each row has its own distance: with a filter, for NULL and NaN, and beside another query's.
SELECT count(*), count(*) FILTER (WHERE (d, other) IS DISTINCT FROM (v <=> :'q', v <=> :'whole_q'))
FROM (SELECT v, v <=> :'q' AS d, v <=> :'whole_q' AS other FROM items WHERE id % 3 <> 0 ORDER BY d LIMIT 5000) s;
SELECT count(*), count(*) FILTER (WHERE score IS DISTINCT FROM 1 - (v <=> :'q'))
FROM (SELECT v, 1 - (v <=> :'q') AS score FROM items ORDER BY score DESC LIMIT 100) s;
SELECT count(*), count(*) FILTER (WHERE d <> (v <-> q))
FROM (SELECT v AS q FROM whole WHERE id <= 20) queries,
	LATERAL (SELECT v, v <-> q AS d FROM whole ORDER BY d LIMIT 10) s;

-- Pages that a search pins by its own guess follow the table to another file, and are counted.
SELECT pg_temp.scanned('whole', :'whole_q', 10) AS before \gset
UPDATE whole SET id = -id WHERE id % 2 = 0;
VACUUM FULL whole;
SELECT pg_temp.scanned('whole', :'whole_q', 1) = (:'before'::float8[])[1:1];
BEGIN;
SELECT count(pg_temp.scanned('whole', :'whole_q', 1)) FROM generate_series(1, 10);
SELECT pg_stat_get_xact_blocks_fetched('whole'::regclass) AS fetched \gset
SELECT count(pg_temp.scanned('whole', :'whole_q', 1)) FROM generate_series(1, 10);
SELECT pg_stat_get_xact_blocks_fetched('whole'::regclass) - :fetched;
COMMIT;
DROP TABLE items, whole;
