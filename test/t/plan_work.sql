-- An application's tables in the schema "indexed", and copies without our index in the schema "bare".
CREATE TABLE documents AS SELECT id, abs(hashint4(id)) % 1000 AS owner, 'title ' || id AS title FROM generate_series(0, 9999) id;
ALTER TABLE documents ADD PRIMARY KEY (id);
CREATE INDEX ON documents (owner);
CREATE TABLE shares AS SELECT id AS document, abs(hashint4(-id)) % 1000 AS reader FROM documents;
CREATE INDEX ON shares (reader);
CREATE ROLE reader;
GRANT SELECT ON documents, shares TO reader;
CREATE TABLE rows AS SELECT id, id / 2 AS document, abs(hashint8(id)) % 1000 AS score, 0 AS edits, vector_of(id, 36) AS v
FROM generate_series(1, 19999) id;

CREATE PROCEDURE create_tables(schema text) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE SCHEMA %1$s; SET LOCAL search_path = %1$s, public', schema);
	CREATE TABLE plain WITH (fillfactor = 85) AS TABLE rows;
	CREATE TABLE parted (LIKE plain) PARTITION BY HASH (id);
	CREATE TABLE part0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE part1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
	INSERT INTO parted TABLE rows;
	CREATE INDEX ON plain (document);
	CREATE INDEX ON parted (document);
	CREATE VIEW viewed AS SELECT p.* FROM plain p JOIN documents d ON d.id = document WHERE owner > 5;
	CREATE VIEW policed AS TABLE plain;
	ALTER VIEW policed OWNER TO reader;
	GRANT SELECT ON plain TO reader;
	ALTER TABLE plain ENABLE ROW LEVEL SECURITY;
	CREATE POLICY shared ON plain USING (document IN (SELECT document FROM shares WHERE reader < 20));
END $$;
CALL create_tables('bare');
CALL create_tables('indexed');
CREATE INDEX ON indexed.plain USING sketchnn (v);
CREATE INDEX ON indexed.parted USING sketchnn (v);

-- Buffers and distances count alike, and a row that a scan gives or a condition removes for a tenth.
CREATE FUNCTION work_of(schema text, additions boolean, statement text) RETURNS numeric LANGUAGE plpgsql
SET jit = off SET max_parallel_workers_per_gather = 0 SET search_path = public SET sketchnn.planner_additions = on AS $$
DECLARE
	plan jsonb;
BEGIN
	PERFORM set_config('search_path', schema || ', public', true), set_config('sketchnn.planner_additions', additions::text, true);
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || statement INTO plan;
	plan := plan->0->'Plan';
	RETURN (plan->'Shared Hit Blocks')::numeric + (plan->'Shared Read Blocks')::numeric + (
		SELECT sum(coalesce((node->'Distances')::numeric, 0) + (node->'Actual Loops')::numeric * (
			coalesce((node->'Rows Removed by Filter')::numeric, 0) / 10
			+ coalesce((node->'Rows Removed by Join Filter')::numeric, 0) / 10
			+ CASE WHEN node ? 'Relation Name' THEN (node->'Actual Rows')::numeric / 10 ELSE 0 END
			+ CASE WHEN node->>'Sort Key' LIKE '%<->%' AND node->>'Node Type' = 'Sort'
				THEN (jsonb_path_query_first(node, '$.Plans[*] ? (@."Parent Relationship" == "Outer")')->'Actual Rows')::numeric
				ELSE 0 END))
		FROM jsonb_path_query(plan, 'strict $.** ? (exists(@."Node Type"))') node);
END $$;
