
CREATE FUNCTION sketchnn_pairs_of(
	id_type anyelement,
	query text, max_distance float8, metric text DEFAULT 'cosine', miss_ratio float8 DEFAULT 1e-4,
	length integer DEFAULT NULL, radius integer DEFAULT NULL, blocks integer DEFAULT NULL,
	chunks integer DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0)
	RETURNS TABLE (a anyelement, b anyelement, distance float8)
	AS 'MODULE_PATHNAME', 'sketchnn_pairs' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_pairs_of IS 'sketchnn_pairs, for ids of the first argument''s type';

CREATE FUNCTION sketchnn_knn_graph_of(
	id_type anyelement,
	query text, k integer, metric text DEFAULT 'cosine', recall float8 DEFAULT 0.99,
	length integer DEFAULT NULL, radius integer DEFAULT NULL, blocks integer DEFAULT NULL,
	chunks integer DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0)
	RETURNS TABLE (id anyelement, neighbor anyelement, rank integer, distance float8)
	AS 'MODULE_PATHNAME', 'sketchnn_knn_graph' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_knn_graph_of IS 'sketchnn_knn_graph, for ids of the first argument''s type';
