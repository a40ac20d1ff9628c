-- psql: load vectors from a CSV file, index them and search.
-- Run: psql -f examples/copy.sql
\set ON_ERROR_STOP on

CREATE EXTENSION IF NOT EXISTS sketchnn;

-- Stands for your own file, with lines such as: 1,"[0.25, 0.5, 0.125]"
\copy (SELECT id, json_agg(random()) FROM generate_series(0, 4999) id, generate_series(1, 32) GROUP BY id) TO 'items.csv' CSV

-- \copy reads "{0.25,0.5}" straight into real[].  Other spellings go through sketchnn_array.
CREATE TEMP TABLE pasted (id bigint, v text);
\copy pasted FROM 'items.csv' CSV

CREATE TABLE items (id bigint PRIMARY KEY, v real[]);
INSERT INTO items SELECT id, sketchnn_array(v) FROM pasted;
CREATE INDEX ON items USING sketchnn (v);

SELECT v AS query FROM items WHERE id = 42 \gset
SELECT ARRAY(SELECT id FROM items ORDER BY v <-> :'query' LIMIT 5) AS nearest;
