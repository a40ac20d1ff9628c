-- Distances between arrays of real
--
-- Above COST 4, postgres_fdw on PostgreSQL 15 stops sending a search's LIMIT to the shard.

CREATE FUNCTION sketchnn_l2_distance(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_l2_distance(real[], real[]) IS 'Euclidean distance';
CREATE OPERATOR <-> (
	LEFTARG = real[], RIGHTARG = real[], FUNCTION = sketchnn_l2_distance, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (real[], real[]) IS 'Euclidean distance';

CREATE FUNCTION sketchnn_l1_distance(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_l1_distance(real[], real[]) IS 'taxicab distance';
CREATE OPERATOR <+> (
	LEFTARG = real[], RIGHTARG = real[], FUNCTION = sketchnn_l1_distance, COMMUTATOR = <+>
);
COMMENT ON OPERATOR <+> (real[], real[]) IS 'taxicab distance';

CREATE FUNCTION sketchnn_cosine_distance(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_cosine_distance(real[], real[]) IS 'cosine distance';
CREATE OPERATOR <=> (
	LEFTARG = real[], RIGHTARG = real[], FUNCTION = sketchnn_cosine_distance, COMMUTATOR = <=>
);
COMMENT ON OPERATOR <=> (real[], real[]) IS 'cosine distance';

CREATE FUNCTION sketchnn_negative_inner_product(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_negative_inner_product(real[], real[]) IS 'negative inner product';
CREATE OPERATOR <#> (
	LEFTARG = real[], RIGHTARG = real[], FUNCTION = sketchnn_negative_inner_product, COMMUTATOR = <#>
);
COMMENT ON OPERATOR <#> (real[], real[]) IS 'negative inner product';

