-- Recall by request, on queries that the index has not seen.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TABLE items AS SELECT i AS id, pg_temp.clustered(i, 40) AS v FROM generate_series(1, 12000) i;
CREATE INDEX items_v ON items USING sketchnn (v);
CREATE TABLE queries AS
	SELECT q, pg_temp.sorted('items', q, 1000) AS truth
	FROM generate_series(1, 100) i, pg_temp.clustered(100000 + i, 40) q;

-- The recall reached, and the rows whose real distance it took.
CREATE FUNCTION pg_temp.ask(target float8, k int, OUT recall float8, OUT distances float8)
LANGUAGE sql AS $$
	SELECT set_config('sketchnn.recall', target::text, true);
	SELECT avg(pg_temp.recall(answer, truth[:k])), avg(distances)
	FROM (SELECT pg_temp.scanned('items', q, k) AS answer, (sketchnn_last_scan()).distances, truth
		FROM queries) s;
$$;

-- One row a query is a small sample, so it has more slack.
SELECT target, k, pg_temp.at_least(recall, target - CASE k WHEN 1 THEN 0.05 ELSE 0.02 END)
FROM (VALUES (0.8, 10), (0.9, 10), (0.95, 10), (0.99, 10), (0.95, 1), (0.8, 100), (0.95, 100),
	(0.95, 1000)) v(target, k), pg_temp.ask(target, k);

-- Less recall is less work, and none of it is a scan of the table.
SELECT low.distances < high.distances, high.distances < 2000
FROM pg_temp.ask(0.8, 10) low, pg_temp.ask(0.99, 10) high;

-- In tight clusters far apart the wide sketches are only noise, and the curve must know it.
CREATE TEMP VIEW tight_rows AS
	SELECT i AS id, ARRAY(
		SELECT 1000 * pg_temp.noise(-1 - i % 7, j) + 0.01 * pg_temp.noise(i, j)
		FROM generate_series(1, 8) j)::real[] AS v
	FROM generate_series(1, 8040) i;
CREATE TABLE tight AS SELECT * FROM tight_rows WHERE id <= 8000;
CREATE INDEX ON tight USING sketchnn (v);
SELECT pg_temp.at_least(
	avg(pg_temp.recall(pg_temp.scanned('tight', v, 10), pg_temp.sorted('tight', v, 10))), 0.93)
FROM tight_rows WHERE id > 8000;

-- Copies at the centre fill many balls, which all come early.  They must not end the search.
CREATE TABLE crowded AS
	SELECT i AS id, ARRAY(SELECT x * CASE WHEN i > 6000 THEN 0.01 ELSE 1 END FROM unnest(pg_temp.scattered(i, 32)) x)::real[] AS v
	FROM generate_series(1, 10000) i;
CREATE INDEX ON crowded USING sketchnn (v);
SELECT pg_temp.at_least(avg(pg_temp.recall(pg_temp.scanned('crowded', q, 10), pg_temp.sorted('crowded', q, 10))), 0.93)
FROM generate_series(1, 40) i, pg_temp.scattered(-i, 32) q;

-- In a tree of few dimensions no query fares badly, and the second filter still spares rows.
CREATE TABLE square AS SELECT i AS id, pg_temp.scattered(i, 2) AS v FROM generate_series(1, 6000) i;
CREATE INDEX ON square USING sketchnn (v) WITH (width = 4);
SELECT pg_temp.at_least(min(pg_temp.recall(answer, truth)), 0.9), avg((scan).reranked) BETWEEN 10 AND 0.7 * avg((scan).rows)
FROM (SELECT pg_temp.scanned('square', q, 10) AS answer, sketchnn_last_scan() AS scan, pg_temp.sorted('square', q, 10) AS truth
	FROM generate_series(1, 60) i, pg_temp.scattered(-i, 2) q OFFSET 0) s;

-- A recall of 1 is exact, in few and many dimensions and under every operator.
SET sketchnn.recall = 1;
SELECT bool_and(pg_temp.scanned('items', q, 100) = truth[:100]) FROM queries;
CREATE FUNCTION pg_temp.is_exact(dimensions int, class text, op text, options text)
RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	exact boolean;
BEGIN
	CREATE TEMP TABLE few AS SELECT id, v[:dimensions] FROM items WHERE id <= 2000;
	EXECUTE format('CREATE INDEX ON few USING sketchnn (v %s) WITH (%s)', class, options);
	INSERT INTO few SELECT id, v[:dimensions] FROM items WHERE id > 11500;
	exact := bool_and(pg_temp.scanned('few', q, 70, op) = pg_temp.sorted('few', q, 70, op))
		FROM (SELECT q[:dimensions] FROM queries LIMIT 5) s;
	DROP TABLE few;
	RETURN exact;
END $$;
SELECT class, dimensions, options, pg_temp.is_exact(dimensions, class, op, options)
FROM (VALUES ('real_l2_ops', '<->'), ('real_l1_ops', '<+>'), ('real_cosine_ops', '<=>'),
		('real_ip_ops', '<#>')) c(class, op),
	(VALUES (2, 'width = 0'), (3, 'width = 6'), (40, 'width = 0')) d(dimensions, options)
ORDER BY 1, 2;

-- In few dimensions the bounds prune nearly everything.
CREATE TABLE plane AS SELECT id, v[:2] FROM items;
CREATE INDEX ON plane USING sketchnn (v);
SELECT pg_temp.scanned('plane', '{1,1}', 10) = pg_temp.sorted('plane', '{1,1}', 10);
SELECT distances < 3000 FROM sketchnn_last_scan();

DROP TABLE items, queries, tight, crowded, square, plane;
