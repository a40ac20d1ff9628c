-- VACUUM merges the balls that deletes have thinned, and new rows take the pages that it frees.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TEMP TABLE source AS SELECT id, pg_temp.clustered(id, 24) AS v FROM generate_series(1, 12000) id;
CREATE TEMP TABLE queries AS SELECT pg_temp.clustered(100000 + i, 24) AS q FROM generate_series(1, 40) i;
CREATE TEMP TABLE items AS TABLE source;
CREATE INDEX items_v ON items USING sketchnn (v);
SELECT buckets AS full_buckets, pg_relation_size('items_v') AS full_size FROM sketchnn_stats('items_v') \gset

CREATE FUNCTION pg_temp.is_sound() RETURNS boolean LANGUAGE sql SET sketchnn.recall = 1 AS $$
	SELECT sketchnn_check('items_v');
	SELECT bool_and(pg_temp.scanned('items', q, 30) = pg_temp.sorted('items', q, 30)) FROM queries;
$$;

-- Some of the rows of every ball, whole clusters, and all rows.
CREATE FUNCTION pg_temp.steps(gone text, full_buckets int, full_size bigint) RETURNS SETOF text
LANGUAGE sql AS $$
	VALUES (format('DELETE FROM items WHERE %s', gone)), ('VACUUM items'),
		(format('SELECT %L, pg_temp.is_sound(), buckets < %s / 2 FROM sketchnn_stats(''items_v'')',
			gone, full_buckets)),
		(format('INSERT INTO items SELECT * FROM source WHERE %s', gone)),
		(format('SELECT ''refilled'', pg_temp.is_sound(), pg_temp.at_least(pg_temp.recall(''items''), 0.93), '
			'pg_temp.at_least(1.25, pg_relation_size(''items_v'') / %s::float8)', full_size))
$$;
\set ECHO none
SELECT pg_temp.steps(gone, :full_buckets, :full_size)
FROM (VALUES ('id % 7 > 0'), ('id % 40 > 4'), ('true')) v(gone) \gexec
