-- The set of rows that another index gives a search: none is lost, and no others are scored.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items (id int, topic int, tags int[], day int, v real[]) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, i % 41, ARRAY[i % 29], i / 10, pg_temp.clustered(i, 36) FROM generate_series(1, 12000) i;
CREATE INDEX ON items USING sketchnn (v);
CREATE INDEX ON items (topic);
CREATE INDEX ON items USING gin (tags);
CREATE INDEX ON items USING brin (day) WITH (pages_per_range = 1);
ANALYZE items;
SELECT format('v <-> %L', pg_temp.clustered(100001, 36)) AS d \gset
SET enable_sort = off;

-- The LIMIT is not reached.  A BRIN index gives whole pages, here many and then a few.
CREATE TEMP VIEW verdicts AS
SELECT filter, pg_temp.strategy(query), cardinality(pg_temp.answer(query)), pg_temp.is_right(query)
FROM unnest(ARRAY['topic = 7', 'tags @> ''{5}''', 'topic = 7 OR tags @> ''{5}''', 'day BETWEEN 100 AND 159',
		'day = 100']) filter,
	format('SELECT id FROM items WHERE %s ORDER BY %s LIMIT 900', filter, :'d') query;
TABLE verdicts;
SET sketchnn.recall = 1;
TABLE verdicts;

-- Neither an exact search nor an approximate one looks at other rows.
SELECT cardinality(pg_temp.answer(format('SELECT id FROM items WHERE topic = 7 ORDER BY %s LIMIT 10', :'d')));
SELECT reranked = 0, distances <= (SELECT count(*) FROM items WHERE topic = 7) FROM sketchnn_last_scan();
RESET sketchnn.recall;
SELECT cardinality(pg_temp.answer(format('SELECT id FROM items WHERE topic = 7 ORDER BY %s LIMIT 10', :'d')));
SELECT reranked > 0, rows <= (SELECT count(*) FROM items WHERE topic = 7) FROM sketchnn_last_scan();

-- Among the small balls of an index with keys, a dozen wanted rows come at once and then hardly
-- any.  They say nothing of where the rest are.
CREATE TABLE strays AS
	SELECT id, v, place <= 12 OR place <= 8000 AND place % 100 = 0 OR place > 11000 AS wanted
	FROM (SELECT id, v, row_number() OVER (ORDER BY :d) AS place FROM items) s;
CREATE INDEX ON strays USING sketchnn (v, wanted, id, id);
SELECT pg_temp.strategy(format('SELECT id FROM strays WHERE wanted ORDER BY %s LIMIT 10', :'d'));
SELECT reranked > 0, rows > 100 FROM sketchnn_last_scan();

-- Each outer row gets a set of its own.
SELECT filter, pg_temp.strategy(query), pg_temp.is_right(query)
FROM unnest(ARRAY['topic = t', 'tags @> ARRAY[t]']) filter,
	format('SELECT t, ARRAY(SELECT id FROM items WHERE %s ORDER BY %s LIMIT 900) FROM generate_series(0, 3) t',
		filter, :'d') query;

DROP VIEW verdicts;
DROP TABLE items, strays;
