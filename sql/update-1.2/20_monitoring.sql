CREATE FUNCTION sketchnn_stat_rows(OUT relid oid, OUT indexrelid oid,
	OUT schemaname name, OUT relname name, OUT indexrelname name,
	OUT searches bigint, OUT rows_scored bigint, OUT distances bigint, OUT turned_exact bigint,
	OUT changed_plan bigint, OUT dead_rows bigint, OUT sampled_queries integer,
	OUT recall float8, OUT recall_margin float8, OUT recall_measured timestamptz,
	OUT stats_reset timestamptz)
	RETURNS SETOF record AS 'MODULE_PATHNAME' LANGUAGE C ROWS 10;
COMMENT ON FUNCTION sketchnn_stat_rows() IS 'the rows of sketchnn_stat_indexes';

CREATE VIEW sketchnn_stat_indexes AS SELECT * FROM @extschema@.sketchnn_stat_rows();
COMMENT ON VIEW sketchnn_stat_indexes IS 'what all connections have done with each sketchnn index';
GRANT SELECT ON sketchnn_stat_indexes TO PUBLIC;

CREATE FUNCTION sketchnn_stat_reset(index regclass) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION sketchnn_stat_reset(regclass) IS 'forgets the counters and the sampled queries of an index';

CREATE FUNCTION sketchnn_measure_recall(index regclass, k integer DEFAULT 10, condition text DEFAULT NULL,
	OUT queries integer, OUT recall float8, OUT margin float8, OUT ms float8)
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_measure_recall(regclass, integer, text)
	IS 'measures the recall of the queries that an index has sampled';

CREATE FUNCTION sketchnn_evaluate_where(index regclass, condition text, k integer DEFAULT 10,
	INOUT queries integer DEFAULT NULL, query text DEFAULT NULL,
	OUT recall float8, OUT position_error float8, OUT ms float8, OUT candidates float8,
	OUT distances float8, OUT buckets float8, OUT pages float8)
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_evaluate_where(regclass, text, integer, integer, text)
	IS 'measures searches under a condition against exact answers';

CREATE FUNCTION sketchnn_prewarm(index regclass) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION sketchnn_prewarm(regclass) IS 'reads what searches read most, and returns its bytes';
