-- Operator classes.  Function 1 is the distance; function 2 gives the index its own, faster form.

CREATE FUNCTION sketchnn_l2_column(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_l2_column(internal) IS 'index support: vectors under Euclidean distance';

CREATE FUNCTION sketchnn_l1_column(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_l1_column(internal) IS 'index support: vectors under taxicab distance';

CREATE FUNCTION sketchnn_cosine_column(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_cosine_column(internal) IS 'index support: vectors under cosine distance';

CREATE FUNCTION sketchnn_ip_column(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_ip_column(internal) IS 'index support: vectors under inner product';

CREATE FUNCTION sketchnn_edit_column(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_edit_column(internal) IS 'index support: strings under edit distance';

CREATE FUNCTION sketchnn_hamming_column(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_hamming_column(internal) IS 'index support: sketches under Hamming distance';

CREATE OPERATOR CLASS real_l2_ops DEFAULT FOR TYPE real[] USING sketchnn AS
	OPERATOR 1 <-> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_l2_distance(real[], real[]),
	FUNCTION 2 sketchnn_l2_column(internal);
COMMENT ON OPERATOR CLASS real_l2_ops USING sketchnn IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY real_l2_ops USING sketchnn IS 'Euclidean distance';

CREATE OPERATOR CLASS real_l1_ops FOR TYPE real[] USING sketchnn AS
	OPERATOR 1 <+> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_l1_distance(real[], real[]),
	FUNCTION 2 sketchnn_l1_column(internal);
COMMENT ON OPERATOR CLASS real_l1_ops USING sketchnn IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY real_l1_ops USING sketchnn IS 'taxicab distance';

CREATE OPERATOR CLASS real_cosine_ops FOR TYPE real[] USING sketchnn AS
	OPERATOR 1 <=> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_cosine_distance(real[], real[]),
	FUNCTION 2 sketchnn_cosine_column(internal);
COMMENT ON OPERATOR CLASS real_cosine_ops USING sketchnn IS 'cosine distance';
COMMENT ON OPERATOR FAMILY real_cosine_ops USING sketchnn IS 'cosine distance';

CREATE OPERATOR CLASS real_ip_ops FOR TYPE real[] USING sketchnn AS
	OPERATOR 1 <#> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_negative_inner_product(real[], real[]),
	FUNCTION 2 sketchnn_ip_column(internal);
COMMENT ON OPERATOR CLASS real_ip_ops USING sketchnn IS 'negative inner product';
COMMENT ON OPERATOR FAMILY real_ip_ops USING sketchnn IS 'negative inner product';

CREATE OPERATOR CLASS bytea_l2_ops DEFAULT FOR TYPE bytea USING sketchnn AS
	OPERATOR 1 <-> (bytea, bytea) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_bytea_l2_distance(bytea, bytea),
	FUNCTION 2 sketchnn_l2_column(internal);
COMMENT ON OPERATOR CLASS bytea_l2_ops USING sketchnn IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY bytea_l2_ops USING sketchnn IS 'Euclidean distance';

CREATE OPERATOR CLASS bytea_l1_ops FOR TYPE bytea USING sketchnn AS
	OPERATOR 1 <+> (bytea, bytea) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_bytea_l1_distance(bytea, bytea),
	FUNCTION 2 sketchnn_l1_column(internal);
COMMENT ON OPERATOR CLASS bytea_l1_ops USING sketchnn IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY bytea_l1_ops USING sketchnn IS 'taxicab distance';

CREATE OPERATOR CLASS text_edit_ops DEFAULT FOR TYPE text USING sketchnn AS
	OPERATOR 1 <~~> (text, text) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_edit_distance(text, text),
	FUNCTION 2 sketchnn_edit_column(internal);
COMMENT ON OPERATOR CLASS text_edit_ops USING sketchnn IS 'Levenshtein distance';
COMMENT ON OPERATOR FAMILY text_edit_ops USING sketchnn IS 'Levenshtein distance';

CREATE OPERATOR CLASS sketch_hamming_ops DEFAULT FOR TYPE sketch USING sketchnn AS
	OPERATOR 1 <-> (sketch, sketch) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketch_hamming_distance(sketch, sketch),
	FUNCTION 2 sketchnn_hamming_column(internal);
COMMENT ON OPERATOR CLASS sketch_hamming_ops USING sketchnn IS 'Hamming distance';
COMMENT ON OPERATOR FAMILY sketch_hamming_ops USING sketchnn IS 'Hamming distance';

