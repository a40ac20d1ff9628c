-- Distances between vectors of unsigned bytes

CREATE FUNCTION sketchnn_bytea_l2_distance(bytea, bytea) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_bytea_l2_distance(bytea, bytea) IS 'Euclidean distance';
CREATE OPERATOR <-> (
	LEFTARG = bytea, RIGHTARG = bytea, FUNCTION = sketchnn_bytea_l2_distance, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (bytea, bytea) IS 'Euclidean distance';

CREATE FUNCTION sketchnn_bytea_l1_distance(bytea, bytea) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_bytea_l1_distance(bytea, bytea) IS 'taxicab distance';
CREATE OPERATOR <+> (
	LEFTARG = bytea, RIGHTARG = bytea, FUNCTION = sketchnn_bytea_l1_distance, COMMUTATOR = <+>
);
COMMENT ON OPERATOR <+> (bytea, bytea) IS 'taxicab distance';

CREATE FUNCTION sketchnn_quantize(value real[], scale float8 DEFAULT 1, shift float8 DEFAULT 0)
	RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION sketchnn_quantize(real[], float8, float8)
	IS 'one byte for each element: element * scale + shift, rounded and held to 0..255';

