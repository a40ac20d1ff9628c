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
