-- sketchnn_evaluate and sketchnn_calibrate, against answers worked out in SQL.
\i sql/include/outcome.sql
SET enable_seqscan = off;
SELECT setseed(0.25);
CREATE TABLE points AS
	SELECT id, array_agg(random()::real) AS v, substr(md5(id::text), 1, 6) AS word
	FROM generate_series(1, 3020) id, generate_series(1, 40) GROUP BY id;
CREATE TABLE asked AS SELECT * FROM points WHERE id > 3000;
DELETE FROM points WHERE id > 3000;
INSERT INTO points VALUES (0, NULL, NULL);
CREATE INDEX points_v ON points USING sketchnn (v);
CREATE INDEX points_word ON points USING sketchnn (word);
DELETE FROM points WHERE id % 50 = 1;

-- Positions come from sorting all rows; among equally near rows, those that were found are first.
CREATE FUNCTION pg_temp.by_hand(distance text, k int, OUT recall numeric, OUT position_error numeric)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format($sql$
		SELECT round(avg((position <= %2$s)::int), 9), round(avg((position - rank)::numeric / size), 9)
		FROM asked q,
			LATERAL (SELECT array(SELECT id FROM points p ORDER BY %1$s LIMIT %2$s) AS ids OFFSET 0) answer,
			LATERAL (SELECT *, row_number() OVER (ORDER BY position) AS rank FROM (
				SELECT id, count(*) OVER () AS size,
					row_number() OVER (ORDER BY (%1$s) + 0, id <> ALL (ids)) AS position
				FROM points p WHERE id > 0) sorted WHERE id = ANY (ids)) found
		$sql$, distance, k) INTO recall, position_error;
END $$ SET jit = off;

SET sketchnn.candidates = 300;
SELECT index, k, e.queries, e.recall BETWEEN 0.1 AND 0.98 AS imperfect,
	round(e.recall::numeric, 9) = h.recall, round(e.position_error::numeric, 9) = h.position_error,
	e.candidates >= 300, e.distances > 0, e.ms > 0
FROM (VALUES ('points_v', 'v', 'p.v <-> q.v', 10), ('points_v', 'v', 'p.v <-> q.v', 25),
		('points_word', 'word', 'p.word <~~> q.word', 10)) cases (index, col, distance, k),
	sketchnn_evaluate(index::regclass, k, query => format('SELECT %s FROM asked', col)) e,
	pg_temp.by_hand(distance, k) h;

-- A sample row is not its own answer, and leaving it out does not widen the search.
SELECT queries, recall < 0.9 FROM sketchnn_evaluate('points_v', 1);
RESET sketchnn.candidates;
SELECT queries, recall BETWEEN 0.9 AND 1 FROM sketchnn_evaluate('points_v');
SET sketchnn.recall = 0.6;
SELECT own.candidates < 1.1 * other.candidates
FROM sketchnn_evaluate('points_v') own, sketchnn_evaluate('points_v', query => 'SELECT v FROM asked') other;
SET sketchnn.recall = 1;
SELECT queries, recall, position_error FROM sketchnn_evaluate('points_word', queries => 7);
RESET sketchnn.recall;

-- Few rows, copies, and values without a distance.
CREATE TABLE few (v real[]);
CREATE INDEX few_v ON few USING sketchnn (v real_cosine_ops);
SELECT queries, recall FROM sketchnn_evaluate('few_v');
SELECT * FROM sketchnn_calibrate('few_v', position_error => 0);
INSERT INTO few VALUES ('{1,0}'), ('{1,0}'), ('{0,0}'), (NULL);
SELECT queries, recall FROM sketchnn_evaluate('few_v');
INSERT INTO few VALUES ('{1,1}');
SELECT queries, recall, position_error FROM sketchnn_evaluate('few_v', 100);
SELECT queries, recall FROM sketchnn_evaluate('few_v', query => $$VALUES ('{1,2}'), ('{0,0}'), (NULL);$$);
SELECT queries FROM sketchnn_evaluate('few_v', 1, 3, 'SELECT ARRAY[1.5, i] FROM generate_series(1, 9) i');
SELECT queries, candidates, rerank FROM sketchnn_calibrate('few_v');
SELECT calibrated_rows, curve FROM sketchnn_stats('few_v');

-- The curve is stored, and searches follow it.  Balls have one order, whatever the priority.
VACUUM points;
SET sketchnn.priority = hamming;
SET sketchnn.recall = 0.8;
SELECT k, queries, recall, candidates AS planned
FROM sketchnn_calibrate('points_v', queries => 100) \gset
SELECT :k, :queries, :recall;
SELECT DISTINCT point ->> 'priority', calibrated_rows
FROM sketchnn_stats('points_v'), jsonb_array_elements(curve) point ORDER BY 1;
SELECT recall BETWEEN 0.77 AND 0.97, candidates >= :planned - 1 AND candidates < 3000 FROM sketchnn_evaluate('points_v');
SELECT candidates >= :planned FROM sketchnn_calibrate('points_v', 100, 100);
RESET sketchnn.priority;
RESET sketchnn.recall;

-- For one query the estimator gives the fewest buckets that meet the target.
CREATE INDEX points_short ON points USING sketchnn ((v[1:20])) WITH (width = 7, split = off);
CREATE FUNCTION pg_temp.error_at(candidates int, query text) RETURNS float8 LANGUAGE sql AS $$
	SELECT set_config('sketchnn.candidates', candidates::text, true);
	SELECT position_error FROM sketchnn_evaluate('points_short', query => query);
$$ SET sketchnn.rerank = 3000 SET sketchnn.candidates = 0;
SELECT target, bool_and(pg_temp.error_at(h_rows, query) <= target),
	bool_and(h_rows <= largest_bucket OR pg_temp.error_at(h_rows - largest_bucket::int, query) > target),
	bool_or(h_rows > largest_bucket), bool_and(rows_deviation = 0)
FROM sketchnn_stats('points_short'), unnest('{0, 0.0005, 0.002}'::float8[]) target, generate_series(3001, 3003) id,
	format('SELECT v[1:20] FROM asked WHERE id = %s', id) query,
	sketchnn_calibrate('points_short', query => query, position_error => target)
GROUP BY target ORDER BY target;
SELECT abs(c.rows_mean - mean) < 1e-9, abs(c.buckets_deviation - deviation) < 1e-9,
	c.h_rows = ceil(c.rows_mean + 2 * c.rows_deviation),
	c.h_buckets = ceil(c.buckets_mean + 2 * c.buckets_deviation)
FROM (SELECT avg(h_rows) AS mean, stddev(h_buckets) AS deviation FROM generate_series(3001, 3005) id,
		sketchnn_calibrate('points_short', query => 'SELECT v[1:20] FROM asked WHERE id = ' || id,
			position_error => 0.001)) one_by_one,
	sketchnn_calibrate('points_short', query => 'SELECT v[1:20] FROM asked WHERE id <= 3005',
		position_error => 0.001, alpha => 2) c;

-- Bad arguments.
CREATE FUNCTION pg_temp.writes() RETURNS real[] LANGUAGE sql AS 'DELETE FROM few RETURNING v';
SELECT arguments, pg_temp.outcome(format('sketchnn_evaluate(%s)', arguments)) FROM (VALUES
	('NULL'), ($$'few_v', 0$$), ($$'few_v', NULL$$), ($$'few_v', 10001$$), ($$'few_v', 1, -1$$),
	($$'few_v', 10000, 10000$$),
	($$'few_v', query => 'SELECT 1, 2'$$), ($$'few_v', query => 'SELECT 1'$$),
	($$'points_word', query => 'SELECT 1'$$),
	($$'few_v', query => 'SELECT v FROM few LIMIT 0'$$), ($$'few_v', query => ''$$),
	($$'few_v', query => 'SELECT v FROM few; SELECT v FROM few'$$),
	($$'few_v', query => 'SELECT v FROM asked'$$),
	($$'few_v', query => 'SELECT v FROM few, generate_series(1, 9999)'$$),
	($$'few_v', query => 'DELETE FROM few RETURNING v'$$),
	($$'few_v', query => 'SELECT pg_temp.writes()'$$)) cases (arguments);
SELECT arguments, pg_temp.outcome(format('sketchnn_calibrate(%s)', arguments)) FROM (VALUES
	($$'few_v', position_error => -1$$), ($$'few_v', position_error => 'NaN'$$),
	($$'few_v', alpha => -1$$), ($$'few_v', query => 'SELECT v FROM asked'$$),
	($$'few_v', query => 'SELECT ARRAY[0, 0]'$$)) cases (arguments);
BEGIN READ ONLY;
SELECT queries FROM sketchnn_evaluate('few_v');
SELECT sketchnn_calibrate('few_v');
ROLLBACK;

DROP TABLE points, asked, few;
