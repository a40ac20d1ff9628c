CREATE FUNCTION sketchnn_check(index regclass) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION sketchnn_check IS 'verifies an index, and that it has every row of its table';

CREATE FUNCTION sketchnn_stats(index regclass,
	OUT format_version integer, OUT rows bigint, OUT dimensions integer, OUT width integer,
	OUT split boolean, OUT buckets bigint, OUT empty_buckets bigint, OUT splits bigint,
	OUT depth integer, OUT largest_bucket bigint, OUT leaves bigint, OUT pages bigint,
	OUT wide_bits integer, OUT calibrated_rows bigint, OUT curve jsonb)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION sketchnn_stats IS 'the shape and the recall curve of an index';

CREATE FUNCTION sketchnn_evaluate(index regclass, k integer DEFAULT 10,
	INOUT queries integer DEFAULT NULL, query text DEFAULT NULL,
	OUT recall float8, OUT position_error float8, OUT ms float8, OUT candidates float8,
	OUT distances float8, OUT buckets float8, OUT pages float8)
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_evaluate IS 'measures index scans against exact answers';

CREATE FUNCTION sketchnn_calibrate(index regclass, INOUT k integer DEFAULT 10,
	INOUT queries integer DEFAULT NULL, query text DEFAULT NULL,
	position_error float8 DEFAULT NULL, alpha float8 DEFAULT 3,
	OUT recall float8, OUT candidates integer, OUT rerank integer,
	OUT buckets_mean float8, OUT buckets_deviation float8, OUT h_buckets integer,
	OUT rows_mean float8, OUT rows_deviation float8, OUT h_rows integer)
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_calibrate IS 'measures and stores the recall curve of an index';
