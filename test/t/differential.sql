-- The same rows under several kinds of table in the schema "indexed", and under the same names
-- without any index in the schema "bare".  :socket and :port lead back to this server.
CREATE FUNCTION cell_of(id int) RETURNS real[] LANGUAGE sql IMMUTABLE
	RETURN ARRAY[hashint4(id) % 3, hashint4(id + 5000) % 4, hashint4(id + 9000) % 2];
CREATE FUNCTION fourfold(v real[]) RETURNS real[] LANGUAGE sql IMMUTABLE STRICT RETURN v || v || v || v;
CREATE FUNCTION place_of(id int) RETURNS point LANGUAGE sql IMMUTABLE
	RETURN point(hashint4(id) % 30, hashint4(id + 5000) % 30);
CREATE OPERATOR CLASS place_ops DEFAULT FOR TYPE point USING sketchnn AS
	OPERATOR 1 <-> (point, point) FOR ORDER BY float_ops, FUNCTION 1 point_distance(point, point);

CREATE TABLE kinds AS SELECT kind, kind % 2 = 1 AS odd FROM generate_series(0, 6) kind;
CREATE TABLE levels AS SELECT generate_series(0, 40)::float8 AS level;
ALTER TABLE kinds ADD PRIMARY KEY (kind);
ALTER TABLE levels ADD PRIMARY KEY (level);

CREATE TABLE notes AS SELECT id, id % 75 AS author, 't' || id % 9 AS label FROM generate_series(-5, 1450) id;
ALTER TABLE notes ADD PRIMARY KEY (id);
CREATE INDEX ON notes (author);

CREATE SCHEMA bare;
CREATE SCHEMA indexed;

-- With copies, zero vectors, and NULLs.
CREATE TABLE bare.plain AS
SELECT id, CASE WHEN id % 89 > 0 THEN id % 7 END AS kind, 't' || nullif(1500 / id, 7) AS tag,
	'2020-01-01'::date + id % 90 AS day,
	CASE WHEN id % 211 = 0 THEN array_fill(0::real, '{36}') WHEN id % 97 > 0 THEN vector_of(seed, 36) END AS v,
	cell_of(nullif(id, 5)) AS cell, left(md5(nullif(seed, 6)::text), 4 + id % 4) AS w,
	hashint8extended(nullif(seed, 7), 0)::sketch(64) AS bits, place_of(nullif(id, 8)) AS place
FROM generate_series(1, 1500) id, LATERAL (SELECT CASE id % 25 WHEN 0 THEN id % 100 ELSE id END) s (seed);
UPDATE bare.plain SET cell = NULL WHERE id = 5;
SELECT format('CREATE VIEW bare.%s AS TABLE bare.plain', name)
FROM unnest('{keyed, trailed, partitioned, inherited, viewed, guarded, united, remote, sharded}'::text[]) name \gexec

-- A view reads its table with its owner's rights, and so under that role's policy.
CREATE ROLE reader;
GRANT SELECT ON notes TO reader;
\set policy 'kind = 1 OR id IN (SELECT id FROM public.notes WHERE author < 9)'
CREATE VIEW bare.policed AS SELECT * FROM bare.plain WHERE :policy;

SET search_path = indexed, public;
CREATE TABLE plain (LIKE bare.plain);
CREATE TABLE keyed (LIKE plain);
CREATE TABLE trailed (LIKE plain);
CREATE TABLE partitioned (LIKE plain) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF partitioned FOR VALUES FROM (1) TO (1301);
CREATE TABLE high PARTITION OF partitioned FOR VALUES FROM (1301) TO (9000);
CREATE TABLE inherited (LIKE plain);
CREATE TABLE heir (extra int) INHERITS (inherited);
CREATE VIEW viewed AS SELECT * FROM plain WHERE id > 0;
CREATE VIEW guarded WITH (security_barrier) AS SELECT * FROM plain WHERE id > 0;
CREATE VIEW policed AS TABLE plain;
ALTER VIEW policed OWNER TO reader;
GRANT SELECT, UPDATE ON plain TO reader;
ALTER TABLE plain ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_rows ON plain USING (:policy);
CREATE VIEW united AS TABLE low UNION ALL TABLE high;

CREATE EXTENSION postgres_fdw SCHEMA public;
CREATE SERVER here FOREIGN DATA WRAPPER postgres_fdw
	OPTIONS (host :'socket', port :'port', dbname 'postgres', extensions 'sketchnn', fetch_size '2000');
CREATE USER MAPPING FOR CURRENT_USER SERVER here;
CREATE FOREIGN TABLE remote (id int, kind int, tag text, day date, v real[], cell real[], w text, bits sketch(64), place point)
	SERVER here OPTIONS (table_name 'plain');
CREATE TABLE sharded (LIKE plain) PARTITION BY RANGE (id);
CREATE TABLE near_shard PARTITION OF sharded FOR VALUES FROM (1) TO (1301);
CREATE FOREIGN TABLE far_shard PARTITION OF sharded FOR VALUES FROM (1301) TO (9000)
	SERVER here OPTIONS (table_name 'high');

INSERT INTO plain SELECT * FROM bare.plain WHERE id <= 1200;
INSERT INTO keyed TABLE plain;
INSERT INTO partitioned TABLE bare.plain;
INSERT INTO near_shard TABLE low;
INSERT INTO inherited TABLE high;
INSERT INTO heir TABLE low;

SELECT format('CREATE INDEX ON %s USING sketchnn (%s) %s', name,
	CASE name WHEN 'keyed' THEN 'tag, kind, ' || definition
		WHEN 'trailed' THEN definition || ', kind, day, tag sketchnn_key_ops' ELSE definition END,
	CASE WHEN name = 'heir' THEN 'WITH (width = 4)'
		WHEN name IN ('trailed', 'inherited') AND definition ~ '^\(?v|^cell' THEN 'WITH (bits = 0)'
		WHEN name IN ('plain', 'partitioned') AND definition ~ 'cosine|ip_ops|l1' THEN 'WITH (spill = on)' END)
FROM unnest('{plain, keyed, trailed, partitioned, inherited, heir, near_shard}'::text[]) name,
	unnest(ARRAY['v', 'v real_cosine_ops', 'v real_ip_ops', '(v[1:34]) real_l1_ops', 'cell real_cosine_ops', 'w', 'bits', 'place']
		|| CASE WHEN to_regtype('vector') IS NOT NULL
			THEN ARRAY['(v::vector(36))', '(v::vector(36)) vector_cosine_ops'] END) definition \gexec
SELECT format('CREATE INDEX ON %s USING sketchnn (fourfold(v) %s) WITH (bits = %s, spill = %L)', name, class, bits,
	(name = 'trailed')::text)
FROM (VALUES ('plain', 3), ('keyed', 7), ('trailed', 5), ('partitioned', 4)) tables(name, bits),
	unnest('{real_l2_ops, real_cosine_ops}'::text[]) class \gexec
CREATE INDEX ON plain (kind);
CREATE INDEX ON plain (id);
CREATE INDEX ON plain USING gin ((ARRAY[id % 13]));
CREATE INDEX ON plain USING brin (day) WITH (pages_per_range = 1);
CREATE INDEX ON keyed (id);
CREATE INDEX ON partitioned (id);
CREATE INDEX ON heir (kind);

-- Rows that came by inserts, dead rows, and HOT chains.
INSERT INTO plain SELECT * FROM bare.plain WHERE id > 1200;
INSERT INTO keyed SELECT * FROM bare.plain WHERE id > 1200;
INSERT INTO trailed TABLE bare.plain;
UPDATE plain SET kind = kind WHERE id % 9 = 0;
UPDATE plain SET id = -id WHERE id % 31 = 0;
UPDATE plain SET id = -id WHERE id < 0;
ANALYZE;
RESET search_path;

CREATE TYPE answer AS (id int, d float8);

CREATE FUNCTION run(schema text, statement text, means text, query text, k int) RETURNS answer[]
LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off AS $$
DECLARE
	answers answer[] := '{}';
	one answer;
	rows refcursor;
	type text;
BEGIN
	PERFORM set_config('search_path', schema || ', public', true);
	IF means = 'prepared' THEN
		EXECUTE format('SELECT pg_typeof(%s)', query) INTO type;
		DEALLOCATE ALL;
		EXECUTE format('PREPARE search (%s, bigint) AS %s', type, statement);
		statement := format('EXECUTE search (%s, %s)', query, k);
	END IF;
	IF means = 'cursor' THEN
		OPEN rows FOR EXECUTE statement;
		LOOP
			FETCH rows INTO one;
			EXIT WHEN NOT FOUND;
			answers := answers || one;
		END LOOP;
		CLOSE rows;
	ELSE
		FOR one IN EXECUTE statement LOOP
			answers := answers || one;
		END LOOP;
	END IF;
	RETURN answers;
END $$;

CREATE FUNCTION distances(answers answer[]) RETURNS float8[] LANGUAGE sql
	RETURN ARRAY(SELECT d FROM unnest(answers));

CREATE FUNCTION is_sorted(answers answer[], direction text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	sorted float8[];
BEGIN
	EXECUTE 'SELECT ARRAY(SELECT d FROM unnest($1) ORDER BY d ' || direction || ')' INTO sorted USING answers;
	RETURN sorted = distances(answers);
END $$;

-- How many rows have a NULL distance, and how many NaN.  No search may choose among the kinds.
CREATE FUNCTION odd_rows(answers answer[]) RETURNS bigint[] LANGUAGE sql
	RETURN (SELECT ARRAY[count(*) - count(d), count(*) FILTER (WHERE d = 'NaN')] FROM unnest(answers));

CREATE FUNCTION index_scans() RETURNS numeric LANGUAGE sql
	RETURN (SELECT sum(pg_stat_get_xact_numscans(c.oid))
		FROM pg_class c JOIN pg_am m ON m.oid = relam AND amname = 'sketchnn');

/*
 * What is wrong with a statement's answer, or else how it was found.  If choice is NULL it must be
 * the answer without an index.  Otherwise it may have any rows of that statement, but none of
 * earlier_page.
 */
CREATE FUNCTION verdict(settings text, means text, query text, k int, direction text, statement text,
	choice text, earlier_page text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	truth answer[] := run('bare', statement, means, query, k);
	allowed answer[];
	found answer[];
	scans numeric := index_scans();
	how text;
BEGIN
	IF choice IS NOT NULL THEN
		allowed := run('bare', choice, means, query, k);
	END IF;
	EXECUTE settings;
	found := run('indexed', statement, means, query, k);
	RESET enable_seqscan;
	RESET enable_sort;
	RESET enable_nestloop;
	RESET sketchnn.planner_additions;
	RESET sketchnn.approximate;
	how := CASE WHEN index_scans() = scans THEN 'right without a local index'
		WHEN (sketchnn_last_scan()).late > 0 THEN 'right with late rows' ELSE 'right' END;

	RETURN CASE
		WHEN cardinality(found) <> cardinality(truth) THEN
			format('%s rows instead of %s', cardinality(found), cardinality(truth))
		WHEN choice IS NULL THEN CASE WHEN found = truth THEN how ELSE 'another answer' END
		WHEN NOT is_sorted(found, direction) THEN 'not sorted'
		WHEN odd_rows(found) <> odd_rows(truth) THEN 'NULL or NaN rows out of place'
		WHEN EXISTS (SELECT unnest(found) EXCEPT ALL SELECT unnest(allowed)) THEN 'a wrong or repeated row'
		WHEN statement ~ 'GROUP BY|DISTINCT' AND EXISTS (SELECT FROM unnest(found) GROUP BY id HAVING count(*) > 1)
			THEN 'a group twice'
		WHEN settings ~ 'recall = 1' AND statement !~ 'remote|sharded' AND distances(found) <> distances(truth)
			THEN 'not the nearest rows'
		-- Where the passing rows cannot be gathered, the planner may choose one for a later page.
		WHEN earlier_page IS NOT NULL AND settings !~ 'additions' AND statement !~ 'sharded'
			AND pages_overlap(found, settings, earlier_page, means, query, k)
			THEN 'a row of the page before'
		ELSE how END;
EXCEPTION WHEN OTHERS THEN
	RETURN SQLERRM;
END $$;

-- Rows at one distance may come in any order, with or without an index.  A page of another size may
-- be planned as a sort.
CREATE FUNCTION pages_overlap(page answer[], settings text, earlier_page text, means text, query text, k int)
RETURNS boolean LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $$
DECLARE
	earlier answer[];
	plan json;
BEGIN
	EXECUTE settings;
	earlier := run('indexed', earlier_page, means, query, k);
	IF NOT EXISTS (
		SELECT FROM unnest(page) a JOIN unnest(earlier) b USING (id)
		WHERE a.d IS DISTINCT FROM (earlier[cardinality(earlier)]).d) THEN
		RETURN false;
	END IF;
	EXECUTE 'EXPLAIN (FORMAT json) '
		|| CASE means WHEN 'prepared' THEN format('EXECUTE search (%s, %s)', query, k) ELSE earlier_page END INTO plan;
	RETURN earlier_page ~ format('LIMIT (%s|\$2)\M', k) OR plan::text ~ 'sketchnn limit';
END $$;
