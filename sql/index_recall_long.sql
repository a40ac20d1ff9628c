-- Recall on modelled embeddings of 768 and 1,536 dimensions, which the table keeps in TOAST.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
SET temp_buffers = '128MB';
SET jit = off;

-- A direction that all rows share, 20 topics, 10 subtopics in each, and noise.  Later dimensions
-- vary less, so the first half of a vector is an embedding too.
CREATE TEMP TABLE spectrum AS
	SELECT ARRAY(SELECT (1 + j / 32.0::float8) ^ -0.3::float8 FROM generate_series(1, 1536) j) AS scales;
CREATE TEMP TABLE subtopics AS
	SELECT subtopic, ARRAY(
		SELECT 0.7 * pg_temp.noise(-1, j) + 0.7 * pg_temp.noise(-2 - subtopic % 20, j)
			+ 0.5 * pg_temp.noise(-100 - subtopic, j)
		FROM generate_series(1, 1536) j) AS centre
	FROM generate_series(0, 199) subtopic;
CREATE TEMP TABLE source AS
	SELECT id, ARRAY(
		SELECT (scale * (x + pg_temp.noise(id, j)))::real FROM unnest(centre, scales) WITH ORDINALITY u(x, scale, j)) AS v
	FROM generate_series(1, 3040) id JOIN subtopics ON subtopic = id % 200, spectrum;

-- The last third of the rows comes by inserts.  Half of the queries lie between two topics.
CREATE FUNCTION pg_temp.fill(dimensions int) RETURNS boolean LANGUAGE plpgsql SET client_min_messages = warning AS $$
BEGIN
	DROP TABLE IF EXISTS items, queries;
	CREATE TEMP TABLE items AS SELECT id, v[:dimensions] FROM source WHERE id <= 2000;
	CREATE INDEX ON items USING sketchnn (v real_cosine_ops);
	CREATE INDEX ON items USING sketchnn (v real_l2_ops);
	CREATE INDEX ON items USING sketchnn (v real_ip_ops);
	INSERT INTO items SELECT id, v[:dimensions] FROM source WHERE id BETWEEN 2001 AND 3000;
	CREATE TEMP TABLE queries AS
		SELECT a.id, ARRAY(SELECT x + a.id % 2 * y FROM unnest(a.v[:dimensions], b.v[:dimensions]) u(x, y))::real[] AS q
		FROM source a JOIN source b ON b.id = a.id - 1 WHERE a.id > 3000;
	RETURN pg_relation_size(reltoastrelid) > 3000 * 4 * dimensions FROM pg_class WHERE oid = 'items'::regclass;
END $$;

-- The margin is two standard errors of 400 draws.  Each search must pass rows through the second
-- filter, and on the whole they must measure few.  A higher recall must visit more rows.
CREATE FUNCTION pg_temp.verdicts(op text)
RETURNS TABLE (target float8, recall text, approximate boolean, spared text, visits_more text)
LANGUAGE plpgsql SET sketchnn.recall = 0.95 AS $$
DECLARE
	visited float8 := 1;
BEGIN
	-- The slices take each value out of TOAST once.
	EXECUTE format('CREATE TEMP TABLE truths AS
		WITH asked AS MATERIALIZED (SELECT id, q[:] FROM queries)
		SELECT q, truth FROM queries JOIN (
			SELECT pair.id, (array_agg(d ORDER BY d))[:10] AS truth
			FROM (SELECT v[:] FROM items OFFSET 0) item, LATERAL (SELECT id, v %s q AS d FROM asked OFFSET 0) pair
			GROUP BY pair.id) nearest USING (id)', op);
	FOREACH target IN ARRAY '{0.95,0.99}'::float8[] LOOP
		PERFORM set_config('sketchnn.recall', target::text, true);
		SELECT pg_temp.at_least(avg(pg_temp.recall(answer, truth)), target - 2 * sqrt(target * (1 - target) / 400)),
			bool_and((scan).reranked > 0), pg_temp.at_least(1 - avg((scan).distances) / 3000, 0.95),
			pg_temp.at_least(avg((scan).rows) / visited, 1.3), avg((scan).rows)
		INTO recall, approximate, spared, visits_more, visited
		FROM (SELECT pg_temp.scanned('items', q, 10, op) AS answer, sketchnn_last_scan() AS scan, truth
			FROM truths OFFSET 0) searches;
		RETURN NEXT;
	END LOOP;
	DROP TABLE truths;
END $$;

SELECT pg_temp.fill(768) AS toasted;
SELECT op, verdicts.* FROM unnest('{<=>,<->,<#>}'::text[]) op, pg_temp.verdicts(op);
SELECT pg_temp.fill(1536) AS toasted;
SELECT op, verdicts.* FROM unnest('{<=>,<->,<#>}'::text[]) op, pg_temp.verdicts(op);
