-- The operator classes of real[] and bytea, against a sequential scan
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/index_verdict.sql
\set ECHO all

CREATE TABLE items (id int GENERATED ALWAYS AS IDENTITY, v real[]);
CREATE INDEX items_l2 ON items USING sketchnn (v);
CREATE INDEX items_l1 ON items USING sketchnn (v real_l1_ops);
CREATE INDEX items_cosine ON items USING sketchnn (v real_cosine_ops);
CREATE INDEX items_ip ON items USING sketchnn (v real_ip_ops);

-- Tries each operator with five queries, on indexes grown by inserts and then built anew.  Under
-- 1,024 rows every search is exact.
CREATE FUNCTION pg_temp.try(count int, vector text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	queries text[];
BEGIN
	TRUNCATE items;
	REINDEX TABLE items;
	EXECUTE format('INSERT INTO items (v) SELECT %s FROM generate_series(1, $1) i', vector) USING count;
	EXECUTE format('SELECT array_agg((%s)::text) FROM generate_series(-4, 0) i', vector) INTO queries;
	FOR pass IN 1..2 LOOP
		RETURN QUERY SELECT string_agg(o || ' ' || pg_temp.index_verdict('items',
				VARIADIC ARRAY(SELECT format('v %s %L', o, q) FROM unnest(queries) q WHERE q IS NOT NULL)), ', ')
			FROM unnest('{<->,<+>,<=>,<#>}'::text[]) o;
		EXIT WHEN pass = 2;
		REINDEX TABLE items;
	END LOOP;
END $$;

-- 1 and 16,000 dimensions
SELECT pg_temp.try(1500, 'pg_temp.vector(i, 1)');
SELECT pg_temp.try(12, 'pg_temp.vector(i, 16000)');

-- Very different lengths
SELECT pg_temp.try(3000, 'pg_temp.vector(i, 12, 10 ^ (4 * pg_temp.noise(i, 0)))');

-- Near the limits of real, apart and together
SELECT pg_temp.try(300, 'pg_temp.vector(i, 9, 3.4e38)');
SELECT pg_temp.try(1500, 'pg_temp.vector(i, 9, 1e37)');
SELECT pg_temp.try(1500, 'pg_temp.vector(i, 9, 1e-39)');
SELECT pg_temp.try(1500, 'pg_temp.vector(i, 9, 10 ^ (38 * pg_temp.noise(i, 0)))');

-- Close together, far from the origin
SELECT pg_temp.try(1500, 'ARRAY[1e6 + i % 17, 1e6 + i % 19, 1e6 + i / 16.0]::real[]');

-- Zero vectors, as rows and as a query, and NULLs.  Under cosine they come last, in that order.
SELECT pg_temp.try(1500, 'CASE WHEN i % 100 <> 1 THEN pg_temp.vector(i, 3, (i % 100 <> 0)::int) END');
SET enable_seqscan = off;
SET sketchnn.recall = 1;
SELECT d, min(place), max(place)
FROM (SELECT d, row_number() OVER () AS place FROM (SELECT v <=> '{1,2,3}' AS d FROM items ORDER BY d) s) p
WHERE d = 'NaN' OR d IS NULL GROUP BY d ORDER BY d;
RESET sketchnn.recall;

-- Every type of query uses the index, on either side.
SELECT type, string_agg(pg_temp.index_verdict('items',
	format($$v %s '{1,0,-1}'::%s$$, o, type), format($$'{1,0,-1}'::%s %s v$$, type, o)), ', ')
FROM unnest('{int2[],int4[],int8[],numeric[],real[],float8[]}'::text[]) type,
	unnest('{<->,<+>,<=>,<#>}'::text[]) o
GROUP BY type ORDER BY type;

SET plan_cache_mode = force_generic_plan;
PREPARE nearest(float8[]) AS SELECT v <-> $1 FROM items ORDER BY 1 LIMIT 1;
EXPLAIN (COSTS OFF) EXECUTE nearest('{0,0,0}');
EXECUTE nearest('{0,0,0}');
EXECUTE nearest('{0,0}');
EXECUTE nearest('{0,0,NaN}');
EXECUTE nearest(NULL);

-- A bad row is refused.
INSERT INTO items (v) VALUES ('{1,2}');
INSERT INTO items (v) VALUES ('{1,2,Infinity}');
INSERT INTO items (v) VALUES ('{1,2,NULL}');
INSERT INTO items (v) VALUES ('{}');
DROP TABLE items;

-- Bytes, under a domain
CREATE DOMAIN pixels AS bytea;
CREATE TABLE images AS
	SELECT id, sketchnn_quantize(pg_temp.vector(id, 20), 150, 128)::pixels AS v FROM generate_series(1, 4000) id;
CREATE INDEX ON images USING sketchnn (v);
CREATE INDEX ON images USING sketchnn (v bytea_l1_ops);
SELECT o, pg_temp.index_verdict('images',
	VARIADIC array_agg(format('v %s %L', o, sketchnn_quantize(pg_temp.vector(-i, 20), 150, 128))))
FROM unnest('{<->,<+>}'::text[]) o, generate_series(1, 5) i GROUP BY o ORDER BY o;
SELECT o, pg_temp.recall_verdict('images',
	VARIADIC array_agg(format('v %s %L', o, sketchnn_quantize(pg_temp.vector(-i, 20), 150, 128))))
FROM unnest('{<->,<+>}'::text[]) o, generate_series(6, 45) i GROUP BY o ORDER BY o;
INSERT INTO images VALUES (0, '\x00');
DROP TABLE images;
DROP DOMAIN pixels;
