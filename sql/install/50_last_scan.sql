CREATE FUNCTION sketchnn_last_scan(
	OUT buckets bigint, OUT rows bigint, OUT pages bigint, OUT distances bigint,
	OUT reranked bigint, OUT pivot_distances bigint, OUT returned bigint, OUT late bigint,
	OUT filter_bytes bigint, OUT filter_ms float8)
	AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION sketchnn_last_scan() IS 'what the last index scan of this connection did';

