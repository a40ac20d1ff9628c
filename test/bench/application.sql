-- A retrieval application's tables, made from embeddings(id, v).  All but the vectors is modelled.
CREATE TABLE documents AS
SELECT id, abs(hashint4(id)) % 1000 AS owner_id, 'Document ' || id AS title
FROM generate_series(0, (SELECT count(*)::int * 3 / 4 - 1 FROM embeddings)) id;
ALTER TABLE documents ADD PRIMARY KEY (id);
CREATE INDEX ON documents (owner_id);

CREATE TABLE owners AS SELECT id, 'Owner ' || id AS name FROM generate_series(0, 999) id;
ALTER TABLE owners ADD PRIMARY KEY (id);

-- Each of 200 readers may see one document in 100.
CREATE TABLE shares AS
SELECT reader_id, id AS document_id FROM generate_series(0, 199) reader_id, documents
WHERE abs(hashint8(id * 1000::bigint + reader_id)) % 100 = 0;
ALTER TABLE shares ADD PRIMARY KEY (reader_id, document_id);

CREATE TABLE archived AS SELECT id AS document_id FROM documents WHERE id % 20 = 7;
ALTER TABLE archived ADD PRIMARY KEY (document_id);

-- A chunk's remoteness is its rank by the distance from one row, in hundredths.
CREATE TABLE chunk_rows AS
SELECT id, id * 3 / 4 AS document_id, id % 2 AS tenant_id,
	date '2020-01-01' + abs(hashint4(id)) % 2000 AS created,
	ntile(100) OVER (ORDER BY v <=> (SELECT v FROM embeddings WHERE id = 12345 % (SELECT count(*) FROM embeddings))) AS remoteness,
	1 + abs(hashint8(-id)) % 1000 / 5000::float8 AS weight, abs(hashint4(-id)) % 1000 / 1000::float8 AS score,
	jsonb_build_object('lang', 'en', 'year', 2010 + id % 15) AS metadata,
	repeat(md5(id::text), 7) AS content
FROM embeddings;
VACUUM ANALYZE documents, owners, shares, archived;
