-- A calibration with the user's queries holds until it is dropped.
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/search.sql
\set ECHO all
CREATE TEMP TABLE source AS SELECT id, pg_temp.clustered(id, 24) AS v FROM generate_series(1, 6000) id;
CREATE TEMP TABLE samples AS SELECT pg_temp.scattered(-100000 - i, 24) AS q FROM generate_series(1, 200) i;
CREATE TEMP TABLE queries AS SELECT pg_temp.scattered(-200000 - i, 24) AS q FROM generate_series(1, 60) i;

-- Of two indexes with a width, the one that the user has not calibrated follows its table's growth.
CREATE TEMP TABLE items AS SELECT * FROM source WHERE id <= 3000;
CREATE TEMP TABLE twins AS TABLE items;
CREATE INDEX kept ON items USING sketchnn (v) WITH (width = 8);
CREATE INDEX automatic ON twins USING sketchnn (v) WITH (width = 8);
SELECT sketchnn_drop_calibration('kept');
SELECT queries FROM sketchnn_calibrate('kept', query => 'TABLE samples');
SELECT curve AS users_curve FROM sketchnn_stats('kept') \gset
CREATE TEMP VIEW curves AS
	SELECT index, calibrated_rows > 3000 AS measured_again, curve = :'users_curve' AS is_the_users
	FROM unnest('{kept,automatic}'::regclass[]) index, sketchnn_stats(index);
TABLE curves;
INSERT INTO items SELECT * FROM source WHERE id > 3000;
INSERT INTO twins SELECT * FROM source WHERE id > 3000;
TABLE curves;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);

-- Nor does VACUUM replace it.  Once it is dropped, the index measures its own rows again.
DELETE FROM items WHERE id % 4 = 0;
VACUUM items;
TABLE curves;
SELECT sketchnn_drop_calibration('kept');
TABLE curves;
SELECT sketchnn_drop_calibration('kept');

-- In the default index it is a floor: hard samples raise the work for easy queries.
DROP VIEW curves;
DROP INDEX kept;
CREATE INDEX balls ON items USING sketchnn (v);
CREATE FUNCTION pg_temp.rows_scored() RETURNS bigint[] LANGUAGE sql AS $$
	SELECT array_agg(rows) FROM (
		SELECT pg_temp.scanned('items', pg_temp.clustered(100000 + i, 24), 10), (sketchnn_last_scan()).rows
		FROM generate_series(1, 40) i) s
$$;
SELECT pg_temp.rows_scored() AS uncalibrated \gset
SELECT candidates AS floor FROM sketchnn_calibrate('balls', query => 'TABLE samples') \gset
SELECT bool_or(before < :floor), bool_and(after >= :floor - 1)
FROM unnest(:'uncalibrated'::bigint[], pg_temp.rows_scored()) pair(before, after);
INSERT INTO items SELECT * FROM source WHERE id % 4 = 0;
VACUUM items;
SELECT min(rows) >= :floor - 1 FROM unnest(pg_temp.rows_scored()) rows;
SELECT sketchnn_drop_calibration('balls');
SELECT min(rows) < :floor - 1 FROM unnest(pg_temp.rows_scored()) rows;
SELECT calibrated_rows, sketchnn_drop_calibration('balls') FROM sketchnn_stats('balls');

-- It is no ceiling: easy samples leave hard queries their recall.
SELECT queries FROM sketchnn_calibrate('balls', query => 'SELECT v FROM source WHERE id <= 200');
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.93);

-- What cannot be dropped, and by whom.
CREATE TABLE parted (v real[]) PARTITION BY LIST (v);
CREATE INDEX parted_v ON parted USING sketchnn (v);
SELECT index, pg_temp.outcome(format('sketchnn_drop_calibration(%L)', index))
FROM unnest('{missing,4000000000,items,parted_v}'::text[]) index;
CREATE ROLE regress_calibration_reader;
GRANT SELECT ON items TO regress_calibration_reader;
SET ROLE regress_calibration_reader;
SELECT sketchnn_drop_calibration('balls');
RESET ROLE;
BEGIN READ ONLY;
SELECT sketchnn_drop_calibration('balls');
ROLLBACK;
SELECT sketchnn_drop_calibration('balls');

DROP TABLE items, parted;
DROP ROLE regress_calibration_reader;
