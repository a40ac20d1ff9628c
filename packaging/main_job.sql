-- What every installation must do: index a table and find near rows through the index.
\set ON_ERROR_STOP on

CREATE EXTENSION sketchnn;

SELECT setseed(0.5) \gset
CREATE TABLE points AS
SELECT id, ARRAY(SELECT sin(id % 50 * d) + random() FROM generate_series(1, 32) d)::real[] AS v
FROM generate_series(1, 10050) id;

CREATE TABLE items AS SELECT * FROM points WHERE id > 50;
CREATE VIEW answers AS
SELECT q.id AS query, near.id
FROM points q, LATERAL (SELECT id FROM items ORDER BY v <-> q.v LIMIT 10) near
WHERE q.id <= 50;

CREATE TABLE truth AS TABLE answers;
CREATE INDEX ON items USING sketchnn (v);
ANALYZE;

DO $$
DECLARE
	plan json;
	recall numeric := (SELECT count(*) FROM truth NATURAL JOIN answers) / 500.0;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) TABLE answers' INTO plan;
	ASSERT plan::text LIKE '%items_v_idx%', 'the index is not used';
	ASSERT recall >= 0.9, format('recall is only %s', recall);
	RAISE NOTICE 'recall@10 through the index: %', round(recall, 3);
END
$$;
