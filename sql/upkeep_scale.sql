-- An index follows values that change their scale, or drift far from the first ones.
\set ECHO none
\i sql/include/search.sql
\set ECHO all

CREATE TEMP TABLE originals AS SELECT id, ARRAY(SELECT 100 + 40 * x FROM unnest(pg_temp.clustered(id, 48)) x)::real[] AS v
FROM generate_series(-20, 6000) id;
CREATE TEMP TABLE items (LIKE originals);
CREATE TEMP TABLE queries (q real[]);

-- The recall before and after VACUUM, and whether the work is then near that of a fresh index.
CREATE FUNCTION pg_temp.work(op text) RETURNS numeric LANGUAGE sql RETURN (
	SELECT sum((SELECT rows + 20 * distances FROM sketchnn_last_scan() WHERE found IS NOT NULL))
	FROM queries, pg_temp.scanned('items', q, 10, op) found);
CREATE FUNCTION pg_temp.steps(class text, op text, dimensions int, change text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT format(step, class, op, dimensions, change) FROM unnest(ARRAY[
		'DROP INDEX IF EXISTS items_v; TRUNCATE items, queries',
		'INSERT INTO items SELECT id, v[:%3$s] FROM originals WHERE id > 0; CREATE INDEX items_v ON items USING sketchnn (v %1$s)',
		'INSERT INTO queries SELECT ARRAY(SELECT %4$s FROM unnest(v[:%3$s]) x) FROM originals, LATERAL (SELECT 1 - 280 * id AS place) p WHERE id < 0',
		'UPDATE items SET v = ARRAY(SELECT %4$s FROM unnest(v) x, LATERAL (SELECT id AS place) p)',
		'SELECT %1$L, %3$s, %4$L, pg_temp.at_least(pg_temp.recall(''items'', 10, %2$L), 0.94)',
		'VACUUM items',
		'SELECT pg_temp.at_least(pg_temp.recall(''items'', 10, %2$L), 0.94), sketchnn_check(''items_v'')',
		'CREATE TEMP TABLE before AS SELECT pg_temp.work(%2$L); REINDEX INDEX items_v',
		'SELECT pg_temp.at_least(pg_temp.work(%2$L) / work, 1 / 1.5) FROM before; DROP TABLE before']) step
$$;
SET client_min_messages = warning;
\set ECHO none
SELECT pg_temp.steps(class, op, dimensions, change) FROM (VALUES
	('real_l2_ops', '<->', 48, 'x / 1e5'), ('real_l2_ops', '<->', 48, 'x * 1e4'), ('real_l2_ops', '<->', 8, 'x / 1e4'),
	('real_l2_ops', '<->', 48, 'x + 10 * place'), ('real_l1_ops', '<+>', 48, 'x / 700'),
	('real_ip_ops', '<#>', 48, '(x - 100) / 1e6'), ('real_ip_ops', '<#>', 48, '(x - 100) * 1e4')) cases (class, op, dimensions, change) \gexec
\set ECHO all

-- A build meets vectors of both scales, in each layout.
DROP INDEX items_v;
TRUNCATE items;
INSERT INTO items SELECT id, CASE WHEN id % 50 = 0 THEN pg_temp.scattered(id, 48) ELSE v END FROM originals WHERE id < 2000;
BEGIN;
SELECT FROM sketchnn_train('scales', 'items', 'v', 4);
SET sketchnn.recall = 1;
\set ECHO none
SELECT format('CREATE INDEX items_v ON items USING sketchnn (v) WITH (%s)', options),
	format($$SELECT %L, pg_temp.scanned('items', q, 50) = pg_temp.sorted('items', q, 50), sketchnn_check('items_v')
		FROM pg_temp.scattered(1, 48) q$$, options),
	'DROP INDEX items_v'
FROM unnest('{split = on, split = off, width = 4, method = qbp, "method = qbp, width = 0", pivots = scales}'::text[]) options \gexec
ROLLBACK;
\set ECHO all

-- A calibration finds the true neighbours among them.  Each short row is its long twin less about the shift.
TRUNCATE items, queries;
INSERT INTO items SELECT id, ARRAY(SELECT x + 900 FROM unnest(v) x) FROM originals WHERE id > 0;
INSERT INTO items SELECT id, ARRAY(SELECT x - 100 FROM unnest(v) x) FROM originals WHERE id > 0;
INSERT INTO queries SELECT ARRAY(SELECT x + 900 FROM unnest(v) x) FROM originals WHERE id < 0;
CREATE INDEX items_v ON items USING sketchnn (v);
SELECT rerank < 500 FROM sketchnn_calibrate('items_v', 10, 20, 'TABLE queries');
