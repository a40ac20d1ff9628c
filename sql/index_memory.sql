-- A scan's memory does not grow with rescans, nor with the rows that it has returned.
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
