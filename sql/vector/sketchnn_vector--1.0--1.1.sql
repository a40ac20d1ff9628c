\echo Use "ALTER EXTENSION sketchnn_vector UPDATE TO '1.1'" to load this file. \quit

-- The classes for bit and sparsevec.  They need nothing of version 1.1 of sketchnn.

CREATE FUNCTION sketchnn_jaccard_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_jaccard_column(internal) IS 'index support: bits under Jaccard distance';

CREATE FUNCTION sketchnn_sparse_l2_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_l2_column(internal) IS 'index support: sparse vectors under Euclidean distance';

CREATE FUNCTION sketchnn_sparse_l1_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_l1_column(internal) IS 'index support: sparse vectors under taxicab distance';

CREATE FUNCTION sketchnn_sparse_cosine_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_cosine_column(internal) IS 'index support: sparse vectors under cosine distance';

CREATE FUNCTION sketchnn_sparse_ip_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_sparse_ip_column(internal) IS 'index support: sparse vectors under negative inner product';

-- Names of other extensions are qualified, since any schema on the search path may have the same.
DO $$
DECLARE
	own regnamespace := extnamespace FROM pg_extension WHERE extname = 'sketchnn_vector';
	sketchnn regnamespace := extnamespace FROM pg_extension WHERE extname = 'sketchnn';
	pgvector regnamespace := extnamespace FROM pg_extension WHERE extname = 'vector';
	sparsevec text := pg_catalog.concat(pgvector, '.sparsevec');
	class record;
BEGIN
	FOR class IN
		SELECT * FROM (VALUES
			('bit_hamming', '', 'bit', '<~>', 'hamming_distance', sketchnn, 'hamming', 'Hamming distance'),
			('bit_jaccard', '', 'bit', '<%>', 'jaccard_distance', own, 'jaccard', 'Jaccard distance'),
			('sparsevec_l2', 'DEFAULT', sparsevec, '<->', 'l2_distance', own, 'sparse_l2', 'Euclidean distance'),
			('sparsevec_l1', '', sparsevec, '<+>', 'l1_distance', own, 'sparse_l1', 'taxicab distance'),
			('sparsevec_cosine', '', sparsevec, '<=>', 'cosine_distance', own, 'sparse_cosine', 'cosine distance'),
			('sparsevec_ip', '', sparsevec, '<#>', 'sparsevec_negative_inner_product', own, 'sparse_ip',
				'negative inner product')
		) AS classes (name, is_default, type, operator, distance, support_schema, support, comment)
	LOOP
		EXECUTE pg_catalog.format($sql$
			CREATE OPERATOR CLASS %2$s_ops %3$s FOR TYPE %4$s USING sketchnn AS
				OPERATOR 1 %1$s.%5$s (%4$s, %4$s) FOR ORDER BY pg_catalog.float_ops,
				FUNCTION 1 %1$s.%6$s(%4$s, %4$s),
				FUNCTION 2 %7$s.sketchnn_%8$s_column(internal);
			COMMENT ON OPERATOR CLASS %2$s_ops USING sketchnn IS %9$L;
			COMMENT ON OPERATOR FAMILY %2$s_ops USING sketchnn IS %9$L;
			$sql$, pgvector, class.name, class.is_default, class.type, class.operator, class.distance,
			class.support_schema, class.support, class.comment);
	END LOOP;
END
$$;
