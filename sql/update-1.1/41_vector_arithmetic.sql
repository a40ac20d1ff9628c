
CREATE FUNCTION sketchnn_normalize(value real[]) RETURNS real[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION sketchnn_normalize IS 'the vector scaled to length 1; a zero vector stays zero';

CREATE FUNCTION sketchnn_mean_add(float8[], real[]) RETURNS float8[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION sketchnn_mean_add IS 'aggregate transition function';

CREATE FUNCTION sketchnn_mean_combine(float8[], float8[]) RETURNS float8[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_mean_combine IS 'aggregate combine function';

CREATE FUNCTION sketchnn_mean_finish(float8[]) RETURNS real[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_mean_finish IS 'aggregate final function';

CREATE AGGREGATE sketchnn_mean(value real[]) (
	STYPE = float8[], INITCOND = '{}', SFUNC = sketchnn_mean_add, COMBINEFUNC = sketchnn_mean_combine,
	FINALFUNC = sketchnn_mean_finish, PARALLEL = SAFE
);
COMMENT ON AGGREGATE sketchnn_mean(real[]) IS 'the mean of vectors, element by element';
