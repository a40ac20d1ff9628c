-- The rows that the planner expects of a search.  On a large table, too many bring JIT and whole scans of other tables.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items (id int, document int, v real[]) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, i, pg_temp.clustered(i, 36) FROM generate_series(1, 12000) i;
CREATE INDEX ON items USING sketchnn (v real_cosine_ops);
CREATE TABLE parted (LIKE items) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (1) TO (4001);
CREATE TABLE high PARTITION OF parted DEFAULT PARTITION BY HASH (id);
CREATE TABLE high0 PARTITION OF high FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE high1 PARTITION OF high FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING sketchnn (v real_cosine_ops);
CREATE TABLE documents AS SELECT id, id::text AS title FROM generate_series(1, 12000) id;
ALTER TABLE documents ADD PRIMARY KEY (id);
SELECT format('(v <=> %L)', pg_temp.clustered(100001, 36)) AS d \gset
ANALYZE items, parted, documents;
CREATE FUNCTION pg_temp.estimated(query text, property text) RETURNS float8 LANGUAGE sql
	RETURN (pg_temp.analyzed(query) -> 0 -> 'Plan' ->> property)::float8;

-- A LIMIT that is not known yet, as in a function, counts as a usual one.
SELECT pg_temp.estimated(format(query, :'d', '(SELECT 10)'), 'Plan Rows'),
	pg_temp.estimated(format(query, :'d', '(SELECT 10)'), 'Total Cost') < 200,
	pg_temp.plan(format(query, :'d', '(SELECT 10)')) !~ 'Hash Join.*sketchnn limit'
FROM unnest(ARRAY['SELECT id FROM items ORDER BY %s LIMIT %s',
	'SELECT id FROM parted ORDER BY %s LIMIT %2$s OFFSET %2$s',
	'SELECT title FROM items JOIN documents d ON d.id = document ORDER BY %s LIMIT %s',
	'SELECT title FROM (SELECT document FROM items ORDER BY %s LIMIT %s) s JOIN documents d ON d.id = document']) query;

-- A narrow or unknown radius finds its documents by their key, and one that holds all rows reads their table.
SELECT source, bound, pg_temp.estimated(query, 'Plan Rows'), pg_temp.plan(query) ~ 'documents_pkey', pg_temp.is_right(query || ' ORDER BY 1')
FROM unnest('{items, parted}'::text[]) source,
	unnest(ARRAY['%s < 0.01', 'sketchnn_within(%s, 0.01)', '1 - %s > 0.99', '%s < (SELECT 0.01)', '%s <= 2']) bound,
	format('SELECT title FROM %s JOIN documents d ON d.id = document WHERE ' || format(bound, :'d'), source) query;

-- So does a radius around the rows of another table.
CREATE TABLE arrivals AS SELECT v FROM items WHERE id <= 2;
ANALYZE arrivals;
SELECT pg_temp.estimated(query, 'Plan Rows'), pg_temp.plan(query) ~ 'documents_pkey', pg_temp.is_right(query || ' ORDER BY 1')
FROM format('SELECT title FROM arrivals a JOIN items i ON i.v <=> a.v < 0.01 JOIN documents d ON d.id = document') query;

-- Both sides of a join may have an index.
SELECT jsonb_path_query(pg_temp.analyzed(query), 'strict $.** ? (exists(@.Search))."Plan Rows"')
FROM unnest('{a, b}'::text[]) side,
	format('SELECT FROM items a JOIN items b ON a.v <=> b.v < 0.01 WHERE %s.id <= 2', side) query;

-- A second index on the column changes nothing, and nor does an order without a LIMIT.
CREATE INDEX ON items USING sketchnn (v real_cosine_ops);
SELECT pg_temp.estimated(format('SELECT id FROM items WHERE %s < 0.01 ORDER BY %1$s', :'d'), 'Plan Rows');

DROP TABLE items, parted, documents, arrivals;
