-- VACUUM with workers, and the calibration that follows it.
\pset format unaligned

-- Catching an error starts a subtransaction, which a parallel operation may not.
CREATE FUNCTION gap(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
	RETURN abs(a - b);
EXCEPTION WHEN numeric_value_out_of_range THEN
	RETURN abs(a::float8 - b);
END $$;
CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int, FUNCTION = gap);
CREATE OPERATOR CLASS gap_ops FOR TYPE int USING sketchnn AS
	OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 gap(int, int);

CREATE TABLE items WITH (autovacuum_enabled = off) AS
SELECT id, ARRAY[sin(id), cos(id * 3)]::real[] AS v FROM generate_series(1, 1500) id;
CREATE INDEX unsafe ON items USING sketchnn (id gap_ops) WITH (width = 1);
CREATE INDEX unsafe_balls ON items USING sketchnn (id gap_ops);
CREATE INDEX built_in ON items USING sketchnn (v) WITH (width = 1);
CREATE VIEW calibration AS
SELECT index, sketchnn_check(index)::text, rows, calibrated_rows
FROM unnest('{unsafe, unsafe_balls, built_in}'::regclass[]) index, sketchnn_stats(index);

DELETE FROM items WHERE id % 4 = 0;
SET min_parallel_index_scan_size = 0;
VACUUM (PARALLEL 1) items;
TABLE calibration;
VACUUM (PARALLEL 0) items;
TABLE calibration;

DROP VIEW calibration;
DROP TABLE items;
DROP OPERATOR FAMILY gap_ops USING sketchnn;
DROP OPERATOR <-> (int, int);
DROP FUNCTION gap;
