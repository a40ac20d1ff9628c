-- A wide tree is searched a page at a time, not a bucket at a time, and threads change nothing.
\set ECHO none
\i sql/include/search.sql
\pset tuples_only on
\set ECHO all
CREATE TABLE items AS SELECT i AS id, pg_temp.scattered(i, 48) AS v FROM generate_series(1, 30000) i;
CREATE TEMP TABLE queries AS SELECT pg_temp.scattered(-i, 48) AS q FROM generate_series(1, 30) i;
CREATE INDEX items_v ON items USING sketchnn (v) WITH (method = principal, width = 16);
CREATE TEMP VIEW searches AS SELECT q, answer, (scan).rows, (scan).buckets, (scan).pages, (scan).distances
FROM (SELECT q, pg_temp.scanned('items', q, 10) AS answer, sketchnn_last_scan() AS scan FROM queries OFFSET 0) s;

SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);
CREATE TEMP TABLE alone AS SELECT q, answer, rows, buckets, distances FROM searches;
SELECT rows / buckets < 10 AS few_rows_a_bucket FROM sketchnn_stats('items_v');
SELECT min(rows / buckets) > 50 AS many_rows_a_visit, min(buckets) > 16 AS enough_for_threads FROM alone;

SET sketchnn.search_threads = 2;
SELECT count(*) FROM alone NATURAL JOIN searches;
DROP TABLE items CASCADE;
