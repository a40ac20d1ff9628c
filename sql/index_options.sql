-- CREATE INDEX: its options, its errors and its progress.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE FUNCTION pg_temp.run(command text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE command;
	RETURN 'ok';
EXCEPTION WHEN OTHERS THEN
	RETURN SQLSTATE || ': ' || SQLERRM;
END $$;

CREATE TABLE items AS SELECT i AS id, pg_temp.clustered(i, 6) AS v FROM generate_series(1, 1200) i;
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 6) AS q FROM generate_series(1, 10) i;
SELECT sketchnn_train('five', 'items', 'v', width => 5), sketchnn_add_pivot('short', '{1,2}'::real[], 1);

CREATE FUNCTION pg_temp.try_options(options text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	outcome text := pg_temp.run(format('CREATE INDEX items_v ON items USING sketchnn (v) WITH (%s)', options));
BEGIN
	IF outcome = 'ok' THEN
		outcome := pg_temp.at_least(pg_temp.recall('items'), 0.9);
		DROP INDEX items_v;
	END IF;
	RETURN outcome;
END $$;
SELECT options, pg_temp.try_options(options) FROM unnest(ARRAY[
	'width = 0', 'width = 1', 'split = off', 'split = off, width = 0', 'seed = -1',
	'method = principal', 'method = qbp', 'method = air, width = 3', 'method = random', 'method = rf01',
	'pivots = five', 'pivots = five, width = 5',
	'width = -1', 'width = 29', 'method = kmeans', 'split = maybe', 'seed = x', 'lists = 100',
	'pivots = missing', 'pivots = short', 'pivots = five, width = 6', 'pivots = five, method = qbp'
]) options;

SELECT command, pg_temp.run(command) FROM unnest(ARRAY[
	'CREATE UNIQUE INDEX ON items USING sketchnn (v)',
	'CREATE INDEX ON items USING sketchnn (v, v)',
	'CREATE INDEX ON items USING sketchnn (v) INCLUDE (id)',
	'CREATE INDEX ON items USING sketchnn (id)',
	'CREATE INDEX ON items USING sketchnn (v real_cosine_ops) WITH (pivots = five)'
]) command;

-- Later rows get their sketches from the stored set too.
CREATE INDEX items_v ON items USING sketchnn (v) WITH (pivots = 'five');
INSERT INTO items SELECT i, pg_temp.clustered(i, 6) FROM generate_series(1201, 2000) i;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.9);

-- A value of another length, or one that is no vector, is refused and harms nothing.
SELECT command, pg_temp.run(command) FROM unnest(ARRAY[
	$$INSERT INTO items VALUES (0, '{1,2}')$$,
	$$INSERT INTO items VALUES (0, '{}')$$,
	$$INSERT INTO items VALUES (0, '{1,2,3,4,5,NULL}')$$,
	$$INSERT INTO items VALUES (0, '{1,2,3,4,5,NaN}')$$,
	$$SELECT pg_temp.scanned('items', '{1,2}', 1)$$,
	$$SELECT pg_temp.scanned('items', '{1,2,3,4,5,Infinity}', 1)$$
]) command;
SELECT pg_temp.late_rows('items', '{0,0,0,0,0,0}') < 200;
DROP INDEX items_v;
INSERT INTO items VALUES (0, '{1,2}');
SELECT pg_temp.run('CREATE INDEX ON items USING sketchnn (v)');

-- A row that was rolled back has set the length all the same, and the error says what to do.
TRUNCATE queries;
CREATE INDEX ON queries USING sketchnn (q);
BEGIN;
INSERT INTO queries VALUES ('{1,2}');
ROLLBACK;
\set VERBOSITY default
INSERT INTO queries VALUES ('{1,2,3}');
\set VERBOSITY terse
REINDEX TABLE queries;
INSERT INTO queries VALUES ('{1,2,3}');

-- A distance function that notes, now and then, the phase of the build that calls it.
CREATE FUNCTION watched_distance(a int, b int) RETURNS float8 IMMUTABLE STRICT LANGUAGE plpgsql AS $$
DECLARE
	now text;
BEGIN
	IF (a + b) % 128 = 0 THEN
		PERFORM pg_stat_clear_snapshot();
		now := phase FROM pg_stat_progress_create_index WHERE pid = pg_backend_pid();
		IF now <> current_setting('test.phase') THEN
			RAISE NOTICE '%', set_config('test.phase', now, false);
		END IF;
	END IF;
	RETURN abs(a - b);
END $$;
CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int, FUNCTION = watched_distance);
CREATE OPERATOR CLASS watched_ops FOR TYPE int USING sketchnn AS
	OPERATOR 1 <-> (int, int) FOR ORDER BY float_ops, FUNCTION 1 watched_distance(int, int);
SET test.phase = '';
CREATE INDEX ON items USING sketchnn (id watched_ops);
CREATE INDEX ON items USING sketchnn (id watched_ops) WITH (width = 1);

DROP TABLE items, queries;
SELECT sketchnn_drop_pivots('five'), sketchnn_drop_pivots('short');
DROP OPERATOR FAMILY watched_ops USING sketchnn;
DROP OPERATOR <-> (int, int);
DROP FUNCTION watched_distance;
