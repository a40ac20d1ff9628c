CREATE TABLE points AS SELECT i AS id, ARRAY[i % 20, i / 20]::real[] AS v, 'w' || i * i AS word
FROM generate_series(1, 400) i;
SELECT sketchnn_train('Grid "A"', 'points', 'v', 4), sketchnn_train('planes', 'points', 'word', 4);
CREATE INDEX points_v ON points USING sketchnn (v) WITH (pivots = 'Grid "A"');
CREATE INDEX points_word ON points USING sketchnn (word) WITH (pivots = 'planes');
SET enable_seqscan = off;
SELECT id FROM points ORDER BY v <-> '{3.1,4}' LIMIT 2;
SELECT id FROM points ORDER BY word <~~> 'w6889' LIMIT 1;
RESET enable_seqscan;

-- A set that an index names can be shared, but not changed.
SELECT sketchnn_drop_pivots('Grid "A"');
SELECT sketchnn_add_pivot('Grid "A"', '{1,1}', 1);
SELECT sketchnn_grant_pivots('Grid "A"', 'public');

-- A partitioned index names its set even while it has no partitions.
CREATE TABLE parted (id int, v real[]) PARTITION BY RANGE (id);
CREATE INDEX parted_v ON parted USING sketchnn (v) WITH (pivots = 'Grid "A"');
DROP INDEX points_v;
SELECT sketchnn_drop_pivots('Grid "A"');
DROP TABLE parted;

-- The set must have the index's metric, and the table's owner must be able to read it.
CREATE INDEX ON points USING sketchnn (v real_l1_ops) WITH (pivots = 'Grid "A"');
CREATE ROLE regress_pivot_stranger;
ALTER TABLE points OWNER TO regress_pivot_stranger;
REINDEX INDEX points_word;
SELECT sketchnn_grant_pivots('planes', 'regress_pivot_stranger');
REINDEX INDEX points_word;

DROP TABLE points;
DROP ROLE regress_pivot_stranger;
SELECT sketchnn_drop_pivots('Grid "A"'), sketchnn_drop_pivots('planes');
