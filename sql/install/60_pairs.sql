-- Near pairs and the neighbour graph

CREATE FUNCTION sketchnn_pairs(
	query text, max_distance float8, metric text DEFAULT 'cosine', miss_ratio float8 DEFAULT 1e-4,
	length integer DEFAULT NULL, radius integer DEFAULT NULL, blocks integer DEFAULT NULL,
	chunks integer DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0)
	RETURNS TABLE (a bigint, b bigint, distance float8)
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_pairs IS 'pairs of a query''s rows within a distance';

CREATE FUNCTION sketchnn_pairs_plan(
	query text, max_distance float8, metric text DEFAULT 'cosine', miss_ratio float8 DEFAULT 1e-4,
	length integer DEFAULT NULL, radius integer DEFAULT NULL, blocks integer DEFAULT NULL,
	chunks integer DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0)
	RETURNS TABLE (
		method text, length integer, radius integer, blocks integer, chunks integer,
		miss_bound float8, row_count bigint, passes bigint, memory_bytes bigint,
		estimated_candidates float8, estimated_pairs float8, relative_cost float8)
	AS 'MODULE_PATHNAME' LANGUAGE C ROWS 1;
COMMENT ON FUNCTION sketchnn_pairs_plan IS 'how sketchnn_pairs would work, with its bound and cost';

CREATE FUNCTION sketchnn_knn_graph(
	query text, k integer, metric text DEFAULT 'cosine', recall float8 DEFAULT 0.99,
	length integer DEFAULT NULL, radius integer DEFAULT NULL, blocks integer DEFAULT NULL,
	chunks integer DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0)
	RETURNS TABLE (id bigint, neighbor bigint, rank integer, distance float8)
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_knn_graph IS 'the k nearest of each of a query''s rows';
