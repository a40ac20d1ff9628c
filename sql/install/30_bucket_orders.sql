CREATE FUNCTION sketchnn_score(query @extschema@.sketch, bounds float8[], other @extschema@.sketch,
	priority text DEFAULT 'score_1') RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 5;
COMMENT ON FUNCTION sketchnn_score IS 'score of a sketch for a query with these bounds';

CREATE FUNCTION sketchnn_enumerate_rows(query @extschema@.sketch, bounds float8[], priority text,
	low_bits integer, add_bits integer, max_rows bigint,
	OUT rank bigint, OUT bucket @extschema@.sketch, OUT score float8) RETURNS SETOF record
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_enumerate_rows IS 'implementation of sketchnn_enumerate';

CREATE FUNCTION sketchnn_enumerate_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION sketchnn_enumerate_support IS 'planner support for sketchnn_enumerate';

-- A function in FROM is run to its end before its first row is read, but one in a select list is
-- not.  The planner inlines this wrapper as long as it is not strict and has no SET clause.
CREATE FUNCTION sketchnn_enumerate(query @extschema@.sketch, bounds float8[],
	priority text DEFAULT 'score_1', low_bits integer DEFAULT 0, add_bits integer DEFAULT 0)
	RETURNS TABLE (rank bigint, bucket @extschema@.sketch, score float8)
	LANGUAGE sql IMMUTABLE PARALLEL SAFE SUPPORT @extschema@.sketchnn_enumerate_support
AS $$
	SELECT (step).*
	FROM (SELECT @extschema@.sketchnn_enumerate_rows($1, $2, $3, $4, $5, NULL)) AS s (step)
$$;
COMMENT ON FUNCTION sketchnn_enumerate IS 'every bucket, in the order in which a search visits them';

