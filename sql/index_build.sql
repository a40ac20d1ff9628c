-- Neither workers nor a lack of memory make a build's index worse.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE UNLOGGED TABLE items WITH (fillfactor = 90, autovacuum_enabled = off) AS
	SELECT i AS id, i % 3 AS kind, CASE WHEN i % 100 > 0 THEN pg_temp.clustered(i, 48) END AS v
	FROM generate_series(1, 40000) i;
CREATE TEMP TABLE queries AS SELECT pg_temp.clustered(100000 + i, 48) AS q FROM generate_series(1, 100) i;
CREATE TEMP TABLE truths AS SELECT q, pg_temp.sorted('items', q, 10) AS truth FROM queries;

-- What searches find among few rows depends on every ball.
CREATE FUNCTION pg_temp.build(definition text, OUT answers text, OUT recall float8) LANGUAGE plpgsql
SET sketchnn.candidates = 400 AS $$
BEGIN
	EXECUTE format('CREATE INDEX items_v ON items USING sketchnn %s', definition);
	PERFORM sketchnn_check('items_v');
	SELECT md5(string_agg(answer::text, '' ORDER BY q)), avg(pg_temp.recall(answer, truth)) INTO answers, recall
	FROM truths, pg_temp.scanned('items', q, 10) answer;
	ASSERT (SELECT reltuples FROM pg_class WHERE oid = to_regclass('items_v')) = 40000;
	ASSERT (SELECT reltuples FROM pg_class WHERE oid = 'items'::regclass) IN (40000, -1);  -- 18 leaves it
	DROP INDEX items_v;
END $$;

SET max_parallel_maintenance_workers = 0;
SELECT * FROM pg_temp.build('(v, kind)') \gset alone_
SET max_parallel_maintenance_workers = 3;
SET min_parallel_table_scan_size = 0;
SELECT answers = :'alone_answers' FROM pg_temp.build('(v, kind)');
SET max_parallel_workers = 1;
SELECT answers = :'alone_answers' FROM pg_temp.build('(v, kind)');
RESET max_parallel_workers;

-- The rows need ten times this memory, and the temporary file is smaller than the index.
SET maintenance_work_mem = '1MB';
SET temp_file_limit = '5MB';
SELECT pg_temp.at_least(recall, :alone_recall - 0.02) FROM pg_temp.build('(v, kind)');
RESET temp_file_limit;

-- Most rows are copies of one, which no centres can part.
CREATE TEMP TABLE copies AS SELECT id, CASE WHEN id % 20 = 0 THEN v ELSE pg_temp.clustered(1, 48) END AS v FROM items;
CREATE INDEX copies_v ON copies USING sketchnn (v);
SELECT sketchnn_check('copies_v');
RESET maintenance_work_mem;

-- Workers run only what is safe for them, and their errors are the build's.
SELECT set_config('test.leader', pg_backend_pid()::text, false) IS NULL;
CREATE FUNCTION in_leader(v real[]) RETURNS real[] IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
	ASSERT pg_backend_pid() = current_setting('test.leader')::int, 'in a worker';
	RETURN v;
END $$;
CREATE INDEX ON items USING sketchnn (in_leader(v));
CREATE INDEX ON items USING sketchnn (v) WHERE in_leader(v) IS NOT NULL;
ALTER TABLE items SET (parallel_workers = 0);
CREATE INDEX ON items USING sketchnn (v) WHERE in_leader(v) IS NOT NULL;
ALTER TABLE items RESET (parallel_workers);
ALTER FUNCTION in_leader PARALLEL RESTRICTED;
CREATE INDEX ON items USING sketchnn (in_leader(v)) WHERE id < 1000;
DROP FUNCTION in_leader CASCADE;

-- A worker meets a row whose old version some snapshot may see.
BEGIN;
UPDATE items SET v = pg_temp.clustered(0, 48) WHERE id = 1001;
CREATE INDEX items_v ON items USING sketchnn (v);
SELECT indcheckxmin FROM pg_index WHERE indexrelid = 'items_v'::regclass;
COMMIT;
REINDEX INDEX CONCURRENTLY items_v;
SELECT sketchnn_check('items_v');

DROP TABLE items;
