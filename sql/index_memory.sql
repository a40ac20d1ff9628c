-- Memory does not grow with rescans, with the rows that a scan has returned, nor with the indexes used.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE FUNCTION pg_temp.megabytes() RETURNS float8 LANGUAGE sql
	RETURN (SELECT sum(total_bytes) / 2 ^ 20 FROM pg_backend_memory_contexts);

-- How far memory rises after the first rows of a query, and how many rows it has.
CREATE FUNCTION pg_temp.growth(query text, OUT megabytes float8, OUT rows int) LANGUAGE plpgsql AS $$
DECLARE
	start float8;
	result record;
BEGIN
	ASSERT pg_temp.plan(query) ~ 'Index Scan' AND pg_temp.plan(query) !~ 'Sort';
	rows := 0;
	FOR result IN EXECUTE query LOOP
		IF rows % 5000 = 0 THEN
			start := coalesce(start, pg_temp.megabytes());
			megabytes := greatest(megabytes, pg_temp.megabytes() - start);
		END IF;
		rows := rows + 1;
	END LOOP;
END $$;

SET jit = off;
SET enable_sort = off;
CREATE UNLOGGED TABLE points AS
	SELECT i AS id, ARRAY[pg_temp.noise(i, 1), pg_temp.noise(i, 2)]::real[] AS v
	FROM generate_series(1, 600000) i;
CREATE INDEX ON points USING sketchnn (v);

SELECT pg_temp.at_least(1, megabytes), rows FROM pg_temp.growth($$
	SELECT near.id FROM (SELECT v FROM points LIMIT 100000) a,
		LATERAL (SELECT id FROM points b ORDER BY b.v <-> a.v LIMIT 1) near $$);
SELECT pg_temp.at_least(32, megabytes), rows
FROM pg_temp.growth($$ SELECT id FROM points ORDER BY v <-> '{0,0}' $$);

DROP TABLE points;

-- The upper levels of these indexes have several times the cache's room.
CREATE UNLOGGED TABLE long AS
	SELECT id, (SELECT string_agg(sha512(int4send(id * 8 + i)), '') FROM generate_series(1, 8) i) AS v
	FROM generate_series(1, 16000) id;
CREATE INDEX ON long USING sketchnn ((v || v || v || v || v || v));
CREATE INDEX ON long USING sketchnn ((v || v || v || v || v));
CREATE INDEX ON long USING sketchnn ((v || v || v || v || v || v || v || v)) WITH (width = 2);
CREATE FUNCTION pg_temp.search(copies int, OUT answers int[], OUT kept float8) LANGUAGE plpgsql
SET sketchnn.candidates = 100 AS $$
DECLARE
	value text := array_to_string(array_fill('%1$s'::text, ARRAY[copies]), ' || ');
BEGIN
	EXECUTE format('SELECT ARRAY(SELECT (SELECT id FROM long ORDER BY (%s) <-> (%s) LIMIT 1) FROM long q WHERE id <= 400)',
		format(value, 'v'), format(value, 'q.v')) INTO answers;
	SELECT sum(total_bytes) / 2 ^ 20 INTO kept FROM pg_backend_memory_contexts
	WHERE name IN ('sketchnn index cache', 'sketchnn nodes');
END $$;

-- What is cached does not change an answer.
SELECT copies, count(DISTINCT answers), pg_temp.at_least(7, max(kept))
FROM unnest('{6, 5, 8, 6, 8, 5}'::int[]) copies, pg_temp.search(copies) GROUP BY copies ORDER BY copies;
DROP TABLE long;
