-- Recall with no calibration where queries are unlike the rows, in a built index and a grown one.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
SET temp_buffers = '64MB';
SET jit = off;

-- Both tables get the rows of "source".  The built index is made on those up to an id.
CREATE FUNCTION pg_temp.fill(class text, built_up_to int = 1000000) RETURNS void
LANGUAGE plpgsql SET client_min_messages = warning AS $$
BEGIN
	DROP TABLE IF EXISTS built, grown;
	CREATE TEMP TABLE built AS SELECT * FROM source WHERE id <= built_up_to;
	CREATE TEMP TABLE grown (LIKE source);
	EXECUTE format('CREATE INDEX ON built USING sketchnn (v %s)', class);
	EXECUTE format('CREATE INDEX ON grown USING sketchnn (v %s)', class);
	INSERT INTO built SELECT * FROM source WHERE id > built_up_to;
	INSERT INTO grown TABLE source;
END $$;

-- For each kind of query and each index: the mean recall@10, the share of queries under 0.5, and
-- the share of the rows that a search scores.
CREATE FUNCTION pg_temp.measure(op text, targets float8[] = '{0.95}')
RETURNS TABLE (target float8, kind text, index text, recall float8, poor float8, scored float8)
LANGUAGE plpgsql SET enable_sort = off SET sketchnn.recall = 0.95 AS $$
DECLARE
	search text;
BEGIN
	EXECUTE format('CREATE TEMP TABLE truths AS SELECT kind, q, '
		'ARRAY(SELECT v %s q FROM source ORDER BY 1 LIMIT 10) AS truth FROM queries', op);
	FOREACH target IN ARRAY targets LOOP
		PERFORM set_config('sketchnn.recall', target::text, true);
		FOREACH index IN ARRAY '{built,grown}'::text[] LOOP
			search := format('SELECT kind, '
				'pg_temp.recall(ARRAY(SELECT v %s q FROM %s ORDER BY 1 LIMIT 10), truth) AS recall, '
				'(sketchnn_last_scan()).rows FROM truths OFFSET 0', op, index);
			ASSERT pg_temp.plan(search) !~ 'Sort', 'the index is not used';
			RETURN QUERY EXECUTE format('SELECT $1, kind, $2, avg(recall), avg((recall < 0.5)::int)::float8, '
				'avg(rows)::float8 / (SELECT count(*) FROM source) FROM (%s) s GROUP BY kind', search)
				USING target, index;
		END LOOP;
	END LOOP;
	DROP TABLE truths;
END $$;

-- Each figure shows only when it is bad.  Queries that lie among clusters spare a third of the rows.
CREATE FUNCTION pg_temp.verdicts(op text, VARIADIC among_clusters text[] = '{}')
RETURNS TABLE (kind text, index text, recall text, not_poor text, spared text) LANGUAGE sql AS $$
	SELECT kind, index, pg_temp.at_least(recall, 0.93), pg_temp.at_least(1 - poor, 0.95),
		CASE WHEN kind = ANY (among_clusters) THEN pg_temp.at_least(1 - scored, 0.33) ELSE 'any' END
	FROM pg_temp.measure(op) ORDER BY kind COLLATE "C", index
$$;

CREATE FUNCTION pg_temp.plus(a real[], weight float8, b real[]) RETURNS real[] IMMUTABLE LANGUAGE sql
	RETURN ARRAY(SELECT x + weight * y FROM unnest(a, b) pair(x, y));

-- One of 200 topics, and noise.
CREATE FUNCTION pg_temp.topical(id bigint) RETURNS real[] IMMUTABLE LANGUAGE sql
	RETURN ARRAY(
		SELECT pg_temp.noise(-1 - id % 200, j) + 0.7 * pg_temp.noise(id, j) FROM generate_series(1, 32) j);

CREATE TEMP TABLE topics AS SELECT id, pg_temp.topical(id) AS v FROM generate_series(1, 24000) id;
CREATE TEMP TABLE source AS TABLE topics;
CREATE TEMP TABLE queries AS
	SELECT kind, q
	FROM generate_series(100001, 100060) i, pg_temp.topical(i) plain, pg_temp.scattered(-i, 32) random,
		LATERAL (VALUES ('plain', plain), ('random', random), ('noisy', pg_temp.plus(plain, 1.2, random)),
			('shifted', pg_temp.plus(plain, 2, pg_temp.scattered(-1000, 32))),
			('averaged', ARRAY(
				SELECT avg(x) FROM generate_series(1, 4) part, unnest(pg_temp.topical(i * part + 61 * part))
					WITH ORDINALITY u(x, j)
				GROUP BY j ORDER BY j)::real[])) kinds(kind, q);
SELECT pg_temp.fill('real_cosine_ops');
SELECT * FROM pg_temp.verdicts('<=>', 'plain');

-- Low settings are met too.
DELETE FROM queries WHERE kind IN ('noisy', 'averaged');
SELECT target, kind, index, pg_temp.at_least(recall, target - 0.02)
FROM pg_temp.measure('<=>', '{0.5,0.7}') ORDER BY 1, 2, 3;

-- One huge row, in the index from its start or added later, does not slow inner-product searches.
DELETE FROM queries WHERE kind <> 'plain';
SELECT pg_temp.fill('real_ip_ops');
CREATE TEMP TABLE without_huge AS SELECT * FROM pg_temp.measure('<#>');
INSERT INTO source SELECT 0, pg_temp.plus(v, 1e6, v) FROM pg_temp.scattered(0, 32) v;
SELECT pg_temp.fill('real_ip_ops');
SELECT index, pg_temp.at_least(before.recall, 0.93), pg_temp.at_least(1 - before.scored, 0.33),
	pg_temp.at_least(after.recall, 0.93), pg_temp.at_least(1.5, after.scored / before.scored)
FROM without_huge before JOIN pg_temp.measure('<#>') after USING (index) ORDER BY 1;

-- Straight after a drift: the last third of the rows has other clusters, in another place.
CREATE FUNCTION pg_temp.drifted(id bigint) RETURNS real[] IMMUTABLE LANGUAGE sql
	RETURN ARRAY(
		SELECT 2 * pg_temp.noise(-1000, j) + 0.5 * pg_temp.noise(-2000 - id % 50, j) + 0.5 * pg_temp.noise(id, j)
		FROM generate_series(1, 32) j);
TRUNCATE source;
INSERT INTO source SELECT id, CASE WHEN id <= 16000 THEN v ELSE pg_temp.drifted(id) END FROM topics;
INSERT INTO queries SELECT 'drifted', pg_temp.drifted(i) FROM generate_series(100001, 100060) i;
SELECT pg_temp.fill('real_l2_ops', built_up_to => 16000);
SELECT * FROM pg_temp.verdicts('<->', 'drifted', 'plain');

-- Rows in groups of near copies.  The nearest rows may all be in one group, which is easy to miss.
DELETE FROM queries WHERE kind <> 'plain';
INSERT INTO queries SELECT 'random', pg_temp.scattered(-i, 32) FROM generate_series(100001, 100300) i;
CREATE FUNCTION pg_temp.in_groups(copies int) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
	TRUNCATE source;
	INSERT INTO source
		SELECT i, ARRAY(SELECT v[j] + 0.02 * pg_temp.noise(i, -j) FROM generate_series(1, 32) j)
		FROM generate_series(1, 8000) i JOIN topics ON id = 1 + i % (8000 / copies) ORDER BY i;
	PERFORM pg_temp.fill('real_l2_ops');
	RETURN QUERY SELECT verdict::text FROM pg_temp.verdicts('<->', 'plain') verdict;
END $$;
SELECT copies, pg_temp.in_groups(copies) FROM unnest('{5,20,500}'::int[]) copies;

-- Rows that crowd towards one corner, and queries that do not.
TRUNCATE source, queries;
INSERT INTO source
	SELECT id, ARRAY(SELECT 2 * abs(pg_temp.noise(id, j) * pg_temp.noise(id, -j)) FROM generate_series(1, 10) j)
	FROM generate_series(1, 8000) id;
INSERT INTO queries
	SELECT 'uniform', ARRAY(SELECT abs(pg_temp.noise(i, j)) FROM generate_series(1, 10) j)
	FROM generate_series(100001, 100060) i;
SELECT class, ARRAY(SELECT pg_temp.verdicts(op) WHERE filled IS NOT NULL)
FROM (VALUES ('real_l2_ops', '<->'), ('real_l1_ops', '<+>'), ('real_cosine_ops', '<=>'),
	('real_ip_ops', '<#>')) classes(class, op), pg_temp.fill(class) filled;

-- Rows with no structure, and near copies that rounding blurs, also for far queries.
CREATE FUNCTION pg_temp.least_recalls(OUT op text, OUT recall text) RETURNS SETOF record LANGUAGE sql AS $$
	SELECT op, (SELECT pg_temp.at_least(min(recall), 0.94) FROM pg_temp.measure(op) WHERE filled IS NOT NULL)
	FROM (VALUES ('real_l2_ops', '<->'), ('real_l1_ops', '<+>'), ('real_ip_ops', '<#>')) classes(class, op), pg_temp.fill(class) filled
$$;
TRUNCATE source, queries;
INSERT INTO source SELECT id, pg_temp.scattered(id, 100) FROM generate_series(1, 5000) id;
INSERT INTO queries SELECT 'plain', pg_temp.scattered(-i, 100) FROM generate_series(1, 100) i;
SELECT * FROM pg_temp.least_recalls();
TRUNCATE source;
INSERT INTO source SELECT id, pg_temp.plus(pg_temp.scattered(id % 50, 100), 0.01, pg_temp.scattered(id + 99, 100)) FROM generate_series(1, 7000) id;
UPDATE queries SET kind = 'far', q = pg_temp.plus(q, 9, q);
INSERT INTO queries SELECT 'near', pg_temp.plus(pg_temp.scattered(i, 100), 0.01, pg_temp.scattered(-i, 100)) FROM generate_series(1, 40) i;
SELECT * FROM pg_temp.least_recalls();

-- Strings in 300 families, whose members have about a fifth of their letters changed.
CREATE FUNCTION pg_temp.word(id int, changed float8) RETURNS text IMMUTABLE LANGUAGE sql
	RETURN (
		SELECT string_agg(chr(97 + floor(26 * abs(pg_temp.noise(
			CASE WHEN abs(pg_temp.noise(id, -j)) < changed THEN id ELSE -1 - id % 300 END, j)))::int), '')
		FROM generate_series(1, 8 + id % 6) j);
DROP TABLE source, queries;
CREATE TEMP TABLE source AS SELECT id, pg_temp.word(id, 0.2) AS v FROM generate_series(1, 12000) id;
CREATE TEMP TABLE queries AS
	SELECT kind, pg_temp.word(i, changed) AS q
	FROM generate_series(100001, 100060) i,
		(VALUES ('plain', 0.2), ('noisy', 0.6), ('random', 1)) kinds(kind, changed);
SELECT pg_temp.fill('');
SELECT * FROM pg_temp.verdicts('<~~>', 'plain');
