-- The search of shards, on local partitions.  test/t/092_shards.pl has the foreign ones.
\set SHOW_CONTEXT never
CREATE SCHEMA "Far away";
CREATE TABLE "Far away"."My items" (id int, gone int, "The vector" real[], word varchar(10))
	PARTITION BY LIST ((id % 3));
ALTER TABLE "Far away"."My items" DROP gone;
\set items '''"Far away"."My items"'''

SELECT sketchnn_shard_query(:items, 'The vector');

CREATE TABLE "Far away"."Part 0" PARTITION OF "Far away"."My items" FOR VALUES IN (0);
CREATE TABLE "Far away"."Part 1" PARTITION OF "Far away"."My items" FOR VALUES IN (1);
INSERT INTO "Far away"."My items"
SELECT id, ARRAY[id, 4], 'w' || id FROM generate_series(1, 20) id WHERE id % 3 < 2;

\pset format unaligned
SELECT sketchnn_shard_query(:items, 'The vector', '<+>', '{id}', 'id > 3 OR id < 2');
\pset format aligned

SELECT sketchnn_create_shard_search('"Far away"."Find it"', :items, 'The vector');
SELECT * FROM "Far away"."Find it"('{6.25, 4}', 3);
SELECT sketchnn_create_shard_search('"Far away".words', :items, 'word', columns => '{word}');
SELECT * FROM "Far away".words('w19x', 1);

-- A search that would miss a shard is refused until it is written again.
CREATE TABLE "Far away"."Part 2" PARTITION OF "Far away"."My items" FOR VALUES IN (2);
INSERT INTO "Far away"."My items" VALUES (5, '{6, 4}', 'new');
SELECT * FROM "Far away"."Find it"('{6.25, 4}', 3);
SELECT sketchnn_create_shard_search('"Far away"."Find it"', :items, 'The vector');
SELECT id, distance FROM "Far away"."Find it"('{6.25, 4}', 3) ORDER BY id;

SELECT sketchnn_shard_query(NULL, 'word');
SELECT sketchnn_create_shard_search(NULL, :items, 'word');
SELECT sketchnn_shard_query('"Far away"."Part 0"', 'word');
SELECT sketchnn_shard_query(:items, 'nothing');
SELECT sketchnn_shard_query(:items, 'word', columns => '{id, nothing}');
SELECT sketchnn_shard_query(:items, 'id');
SELECT sketchnn_shard_query(:items, 'word', '<->');
ALTER TABLE "Far away"."My items" ADD distance real;
SELECT sketchnn_shard_query(:items, 'word');
ALTER TABLE "Far away"."My items" ENABLE ROW LEVEL SECURITY;
SELECT sketchnn_shard_query(:items, 'word');

SET client_min_messages = warning;
DROP SCHEMA "Far away" CASCADE;
