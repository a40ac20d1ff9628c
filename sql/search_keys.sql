-- Key columns, before and after the one with the distance.
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

-- Tenant 1 has half of the rows, and most tenants have one.
CREATE TABLE items (id int, tenant int, part int, v real[]) WITH (autovacuum_enabled = off);
CREATE VIEW source AS
SELECT id, 12000 / (1 + abs(hashint4(id)) % 12000) + CASE id % 5 WHEN 0 THEN 100 * id ELSE 0 END AS tenant, id % 3 AS part
FROM generate_series(1, 12000) id;
CREATE INDEX grown ON items USING sketchnn (tenant, v);
INSERT INTO items SELECT *, pg_temp.clustered(id, 36) FROM source;
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 36) AS q FROM generate_series(1, 20) i;
SELECT format('v <-> %L', q) AS d FROM queries LIMIT 1 \gset
ANALYZE items, queries;

-- A search scores only its tenant's rows, and reads few other pages.
CREATE FUNCTION pg_temp.tenants(d text) RETURNS TABLE (filter text, strategy text, only_own boolean, recall text)
LANGUAGE plpgsql AS $$
DECLARE
	query text;
	own bigint;
BEGIN
	FOREACH filter IN ARRAY ARRAY['tenant = 1', 'tenant = 6', 'tenant = 3 AND part = 1', 'tenant IN (4, 30, 31)', 'true'] LOOP
		query := format('SELECT id FROM items WHERE %s ORDER BY %s LIMIT 10', filter, d);
		EXECUTE 'SELECT count(*) FROM items WHERE ' || split_part(filter, ' AND', 1) INTO own;
		strategy := pg_temp.strategy(query);
		only_own := (SELECT rows <= own AND buckets <= 8 + own / 40 FROM sketchnn_last_scan());
		recall := pg_temp.at_least(pg_temp.recall('items WHERE ' || filter), 0.94);
		RETURN NEXT;
	END LOOP;
END $$;
CREATE FUNCTION pg_temp.lost_rows(d text) RETURNS bigint LANGUAGE plpgsql SET enable_sort = off AS $$
DECLARE
	lost bigint;
BEGIN
	EXECUTE format('SELECT sum(abs(n - (SELECT count(*) FROM (SELECT FROM items WHERE tenant = t ORDER BY %s LIMIT 20000) s)))
		FROM (SELECT tenant AS t, count(*) AS n FROM items GROUP BY 1) tenants', d) INTO lost;
	RETURN lost;
END $$;
SELECT * FROM pg_temp.tenants(:'d');
SELECT pg_temp.lost_rows(:'d'), sketchnn_check('grown');
SELECT pg_temp.total(format('SELECT id FROM items WHERE tenant = -1 ORDER BY %s LIMIT 10', :'d'), 'Distances');
SELECT pages < 10 FROM sketchnn_last_scan();

-- Nor does it fetch the NULL rows of other tenants, where those come first.
INSERT INTO items SELECT -i, 1 + 6 * (i / 500), 0, NULL FROM generate_series(1, 501) i;
SELECT pg_temp.wasted(query), pg_temp.is_right(query)
FROM format('SELECT id FROM items WHERE tenant = 7 ORDER BY -(%s) DESC, id LIMIT 3', :'d') query;

-- Tenants leave, and rows change theirs.
DELETE FROM items WHERE tenant = 2 OR id % 10 = 0;
UPDATE items SET tenant = -id WHERE id % 11 = 0;
VACUUM (INDEX_CLEANUP on) items;
INSERT INTO items SELECT *, pg_temp.clustered(id, 36) FROM source WHERE tenant = 2;
SELECT pg_temp.lost_rows(:'d'), sketchnn_check('grown');

-- Built, with two leading keys; and in too little memory.
DROP INDEX grown;
CREATE INDEX built ON items USING sketchnn (tenant, part, v);
SELECT * FROM pg_temp.tenants(:'d');
SELECT pg_temp.lost_rows(:'d'), sketchnn_check('built');
SET maintenance_work_mem = '1MB';
REINDEX INDEX built;
RESET maintenance_work_mem;
SELECT pg_temp.lost_rows(:'d'), sketchnn_check('built');
SELECT recall > 0.9 FROM sketchnn_evaluate('built');

-- Each type, with no class named.  The times straddle a change of the zone's offset.
SET timezone = 'America/New_York';
SET datestyle = ISO;
CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
CREATE DOMAIN code AS int;
CREATE TABLE typed AS
SELECT id, (id % 50)::int2 AS small, nullif(id % 50, 0)::int8 << 40 AS big, (id % 50 - 25) / 4::float8 AS weight,
	md5((id % 50)::text)::uuid AS uid, 'n' || nullif(id % 50, 0) AS name, ('n' || id % 50)::varchar(9) AS label,
	nullif(id % 50, 1) = 0 AS flag, (enum_range(NULL::mood))[1 + (id % 50 = 0)::int] AS mood, (id % 50)::code AS code,
	(id % 50)::numeric AS amount, CASE id WHEN 7 THEN 'infinity' ELSE '2021-03-01'::date + id % 50 END AS day,
	'2021-03-13'::timestamp + id * interval '1 minute' AS local, '2021-03-13'::timestamptz + id * interval '1 minute' AS instant,
	pg_temp.clustered(id, 8) AS v
FROM generate_series(1, 3000) id;
CREATE INDEX typed_v ON typed
	USING sketchnn (v, small, big, weight, uid, name, label, flag, mood, code, amount, day, local, instant);
ANALYZE typed;
SET enable_sort = off;
SELECT filter, pg_temp.strategy(query), cardinality(pg_temp.answer(query)), pg_temp.wasted(query), pg_temp.is_right(query)
FROM unnest(ARRAY['small = 3', '3::int8 > small', 'small IN (1, 2, NULL)', 'small = 100000', 'big >= 49::int8 << 40', 'big IS NULL',
		'big IS NOT NULL AND small < 2', 'weight < -6', 'weight = ''-0''::real', 'uid = md5(''4'')::uuid', 'name = ''n4''', 'name IS NULL',
		'name = ANY (''{n4, n5, x}'')', 'label = ''n4'' COLLATE "C"', 'flag', 'NOT flag AND small < 3', 'flag IS TRUE', 'flag IS NULL',
		'mood = ''calm''', 'code = 4', 'amount = 4.00', 'day = ''2021-03-02''', 'day > ''2021-04-18''', 'day = ''infinity''',
		'day < ''2021-03-02 00:00:01''::timestamp', 'day >= ''2021-04-19''::timestamptz',
		'local BETWEEN ''2021-03-14 02:00'' AND ''2021-03-14 02:30''', 'instant < ''2021-03-13 01:00''',
		'local >= ''2021-03-14 03:15''::timestamptz AND local < ''2021-03-14 03:30''',
		'instant >= ''2021-03-15''::date']) filter,
	format('SELECT id FROM typed WHERE %s ORDER BY v <-> %L, id LIMIT 300', filter, pg_temp.clustered(0, 8)) query;
RESET enable_sort;
RESET timezone;
RESET datestyle;
SELECT sketchnn_check('typed_v');

-- Of several text columns the last has the distance, unless it is named a key.
CREATE INDEX ON typed USING sketchnn (name, (label || 'x'));
CREATE INDEX ON typed USING sketchnn (label, name sketchnn_key_ops);
SELECT pg_temp.strategy(format('SELECT id FROM typed WHERE name = ''n4'' ORDER BY %s <~~> ''n'' LIMIT 3', value))
FROM unnest(ARRAY['(label || ''x'')', 'label']) value;

CREATE FUNCTION pg_temp.run(command text) RETURNS void LANGUAGE plpgsql AS 'BEGIN EXECUTE command; END';
SELECT definition, pg_temp.outcome(format('pg_temp.run(%L)', 'CREATE INDEX ON typed USING sketchnn ' || definition))
FROM unnest(ARRAY['(small, big)', '(point(id, id), v)', '(small, v) WITH (width = 4)']) definition;

DROP VIEW source;
DROP TABLE items, queries, typed;
DROP TYPE mood, code;
