-- The planner matches conditions on key columns by each type's own operators, so this has none.
CREATE OPERATOR CLASS sketchnn_key_ops DEFAULT FOR TYPE anynonarray USING sketchnn AS STORAGE anynonarray;
COMMENT ON OPERATOR CLASS sketchnn_key_ops USING sketchnn IS 'a key column, beside the one with the distance';
COMMENT ON OPERATOR FAMILY sketchnn_key_ops USING sketchnn IS 'a key column, beside the one with the distance';

CREATE FUNCTION sketchnn_within(distance float8, radius float8) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_within IS 'distance <= radius, of which an index may miss a few rows';
