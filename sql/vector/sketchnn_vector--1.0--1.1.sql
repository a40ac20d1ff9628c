\echo Use "ALTER EXTENSION sketchnn_vector UPDATE TO '1.1'" to load this file. \quit

-- The classes for bit and sparsevec.  They need nothing of version 1.1 of sketchnn.

CREATE OPERATOR CLASS bit_hamming_ops FOR TYPE bit USING sketchnn AS
	OPERATOR 1 <~> (bit, bit) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 hamming_distance(bit, bit),
	FUNCTION 2 sketchnn_hamming_column(internal);
COMMENT ON OPERATOR CLASS bit_hamming_ops USING sketchnn IS 'Hamming distance';
COMMENT ON OPERATOR FAMILY bit_hamming_ops USING sketchnn IS 'Hamming distance';

CREATE FUNCTION sketchnn_jaccard_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_jaccard_column(internal) IS 'index support: bits under Jaccard distance';

CREATE OPERATOR CLASS bit_jaccard_ops FOR TYPE bit USING sketchnn AS
	OPERATOR 1 <%> (bit, bit) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 jaccard_distance(bit, bit),
	FUNCTION 2 sketchnn_jaccard_column(internal);
COMMENT ON OPERATOR CLASS bit_jaccard_ops USING sketchnn IS 'Jaccard distance';
COMMENT ON OPERATOR FAMILY bit_jaccard_ops USING sketchnn IS 'Jaccard distance';

CREATE FUNCTION sketchnn_sparse_l2_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_l2_column(internal) IS 'index support: sparse vectors under Euclidean distance';

CREATE OPERATOR CLASS sparsevec_l2_ops DEFAULT FOR TYPE sparsevec USING sketchnn AS
	OPERATOR 1 <-> (sparsevec, sparsevec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l2_distance(sparsevec, sparsevec),
	FUNCTION 2 sketchnn_sparse_l2_column(internal);
COMMENT ON OPERATOR CLASS sparsevec_l2_ops USING sketchnn IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY sparsevec_l2_ops USING sketchnn IS 'Euclidean distance';

CREATE FUNCTION sketchnn_sparse_l1_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_l1_column(internal) IS 'index support: sparse vectors under taxicab distance';

CREATE OPERATOR CLASS sparsevec_l1_ops FOR TYPE sparsevec USING sketchnn AS
	OPERATOR 1 <+> (sparsevec, sparsevec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l1_distance(sparsevec, sparsevec),
	FUNCTION 2 sketchnn_sparse_l1_column(internal);
COMMENT ON OPERATOR CLASS sparsevec_l1_ops USING sketchnn IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY sparsevec_l1_ops USING sketchnn IS 'taxicab distance';

CREATE FUNCTION sketchnn_sparse_cosine_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_cosine_column(internal) IS 'index support: sparse vectors under cosine distance';

CREATE OPERATOR CLASS sparsevec_cosine_ops FOR TYPE sparsevec USING sketchnn AS
	OPERATOR 1 <=> (sparsevec, sparsevec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 cosine_distance(sparsevec, sparsevec),
	FUNCTION 2 sketchnn_sparse_cosine_column(internal);
COMMENT ON OPERATOR CLASS sparsevec_cosine_ops USING sketchnn IS 'cosine distance';
COMMENT ON OPERATOR FAMILY sparsevec_cosine_ops USING sketchnn IS 'cosine distance';

CREATE FUNCTION sketchnn_sparse_ip_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_ip_column(internal) IS 'index support: sparse vectors under negative inner product';

CREATE OPERATOR CLASS sparsevec_ip_ops FOR TYPE sparsevec USING sketchnn AS
	OPERATOR 1 <#> (sparsevec, sparsevec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sparsevec_negative_inner_product(sparsevec, sparsevec),
	FUNCTION 2 sketchnn_sparse_ip_column(internal);
COMMENT ON OPERATOR CLASS sparsevec_ip_ops USING sketchnn IS 'negative inner product';
COMMENT ON OPERATOR FAMILY sparsevec_ip_ops USING sketchnn IS 'negative inner product';
