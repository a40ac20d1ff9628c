\echo Use "CREATE EXTENSION sketchnn_vector" to load this file. \quit

-- Operator classes for pgvector's types, under its names and with its operators.  The schemas of
-- the required extensions are on the search path while this script runs.

DO $$
BEGIN
	IF pg_catalog.to_regtype('halfvec') IS NULL THEN
		RAISE feature_not_supported USING MESSAGE = 'sketchnn_vector needs pgvector 0.7.0 or later',
			HINT = 'Install a newer pgvector, then run ALTER EXTENSION vector UPDATE.';
	END IF;
END
$$;

CREATE OPERATOR CLASS vector_l2_ops DEFAULT FOR TYPE vector USING sketchnn AS
	OPERATOR 1 <-> (vector, vector) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l2_distance(vector, vector),
	FUNCTION 2 sketchnn_l2_column(internal);
COMMENT ON OPERATOR CLASS vector_l2_ops USING sketchnn IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY vector_l2_ops USING sketchnn IS 'Euclidean distance';

CREATE OPERATOR CLASS vector_l1_ops FOR TYPE vector USING sketchnn AS
	OPERATOR 1 <+> (vector, vector) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l1_distance(vector, vector),
	FUNCTION 2 sketchnn_l1_column(internal);
COMMENT ON OPERATOR CLASS vector_l1_ops USING sketchnn IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY vector_l1_ops USING sketchnn IS 'taxicab distance';

CREATE OPERATOR CLASS vector_cosine_ops FOR TYPE vector USING sketchnn AS
	OPERATOR 1 <=> (vector, vector) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 cosine_distance(vector, vector),
	FUNCTION 2 sketchnn_cosine_column(internal);
COMMENT ON OPERATOR CLASS vector_cosine_ops USING sketchnn IS 'cosine distance';
COMMENT ON OPERATOR FAMILY vector_cosine_ops USING sketchnn IS 'cosine distance';

CREATE OPERATOR CLASS vector_ip_ops FOR TYPE vector USING sketchnn AS
	OPERATOR 1 <#> (vector, vector) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 vector_negative_inner_product(vector, vector),
	FUNCTION 2 sketchnn_ip_column(internal);
COMMENT ON OPERATOR CLASS vector_ip_ops USING sketchnn IS 'negative inner product';
COMMENT ON OPERATOR FAMILY vector_ip_ops USING sketchnn IS 'negative inner product';

CREATE OPERATOR CLASS halfvec_l2_ops DEFAULT FOR TYPE halfvec USING sketchnn AS
	OPERATOR 1 <-> (halfvec, halfvec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l2_distance(halfvec, halfvec),
	FUNCTION 2 sketchnn_l2_column(internal);
COMMENT ON OPERATOR CLASS halfvec_l2_ops USING sketchnn IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY halfvec_l2_ops USING sketchnn IS 'Euclidean distance';

CREATE OPERATOR CLASS halfvec_l1_ops FOR TYPE halfvec USING sketchnn AS
	OPERATOR 1 <+> (halfvec, halfvec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l1_distance(halfvec, halfvec),
	FUNCTION 2 sketchnn_l1_column(internal);
COMMENT ON OPERATOR CLASS halfvec_l1_ops USING sketchnn IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY halfvec_l1_ops USING sketchnn IS 'taxicab distance';

CREATE OPERATOR CLASS halfvec_cosine_ops FOR TYPE halfvec USING sketchnn AS
	OPERATOR 1 <=> (halfvec, halfvec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 cosine_distance(halfvec, halfvec),
	FUNCTION 2 sketchnn_cosine_column(internal);
COMMENT ON OPERATOR CLASS halfvec_cosine_ops USING sketchnn IS 'cosine distance';
COMMENT ON OPERATOR FAMILY halfvec_cosine_ops USING sketchnn IS 'cosine distance';

CREATE OPERATOR CLASS halfvec_ip_ops FOR TYPE halfvec USING sketchnn AS
	OPERATOR 1 <#> (halfvec, halfvec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 halfvec_negative_inner_product(halfvec, halfvec),
	FUNCTION 2 sketchnn_ip_column(internal);
COMMENT ON OPERATOR CLASS halfvec_ip_ops USING sketchnn IS 'negative inner product';
COMMENT ON OPERATOR FAMILY halfvec_ip_ops USING sketchnn IS 'negative inner product';
