-- The index asks nothing of a reader that a scan of the table would not.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all
CREATE ROLE regress_reader;
CREATE FUNCTION private_key(id int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN id % 10; END';
REVOKE EXECUTE ON FUNCTION private_key FROM PUBLIC;
CREATE TABLE items AS SELECT id, id % 7 AS secret, pg_temp.clustered(id, 64)::float8[] AS v FROM generate_series(1, 2000) id;
CREATE INDEX ON items USING sketchnn (private_key(id), secret, (v::real[]), private_key(-id));
ANALYZE items;
GRANT SELECT (id, v) ON items TO regress_reader;
SELECT format('SELECT id FROM items ORDER BY v::real[] <-> %L LIMIT 30', pg_temp.clustered(0, 64)) AS query \gset

SET ROLE regress_reader;
SET sketchnn.recall = 1;
SELECT pg_temp.strategy(:'query'), pg_temp.is_right(:'query');
RESET ROLE;

-- Settings that were made before the library is loaded are kept, also if a parallel plan loads it.
CREATE FUNCTION nearest(query text) RETURNS int LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
	id int;
BEGIN
	EXECUTE query INTO id;
	RETURN id;
END $$;
CREATE TABLE calls AS SELECT :'query'::text AS query FROM generate_series(1, 2);
\connect
SET sketchnn.recall = 1;
SET sketchnn.warn_other_distance = off;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT count(*) AS loaded FROM pg_settings WHERE name = 'sketchnn.recall';
PREPARE searches AS SELECT nearest(query) > 0, current_setting('sketchnn.recall') FROM calls;
EXPLAIN (COSTS OFF) EXECUTE searches;
-- First the workers load it, and then the leader.
SET parallel_leader_participation = off;
EXECUTE searches;
SET max_parallel_workers = 0;
EXECUTE searches;
SELECT current_setting('sketchnn.recall'), current_setting('sketchnn.warn_other_distance');

DROP TABLE items, calls;
DROP FUNCTION private_key, nearest;
DROP ROLE regress_reader;
