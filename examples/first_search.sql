-- A first search, among modelled embeddings.  Needs pgvector, and leaves only the extensions behind.
\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS sketchnn_vector CASCADE;

CREATE TEMP TABLE chunks AS
SELECT id, 'on topic ' || id % 100 AS body,
	ARRAY(SELECT sin(id % 100 * d) + random() FROM generate_series(1, 384) d)::vector(384) AS embedding
FROM generate_series(1, 20000) id;

\timing on
CREATE INDEX ON chunks USING sketchnn (embedding vector_cosine_ops);

SELECT embedding AS query FROM chunks WHERE id = 42 \gset
SELECT id, body, 1 - (embedding <=> :'query') AS score FROM chunks ORDER BY embedding <=> :'query' LIMIT 5;
