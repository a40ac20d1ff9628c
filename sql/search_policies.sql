-- No condition that may leak runs ahead of a security policy.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items (id int, tenant int, secret text, place int, v real[]);
INSERT INTO items SELECT i, i % 50, 'secret of ' || i % 50, i, pg_temp.clustered(i, 36) FROM generate_series(1, 6000) i;
SELECT format('v <-> %L', pg_temp.clustered(0, 36)) AS d \gset
CREATE INDEX plain ON items USING sketchnn (v);
CREATE INDEX by_tenant ON items (tenant);

-- An operator that reports what it sees, and that a B-tree could answer.
CREATE FUNCTION report(a text, b text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE COST 0.001 AS $$
BEGIN
	IF a NOT IN ('secret of 3', b) THEN
		RAISE 'saw %', a;
	END IF;
	RETURN a = b;
END $$;
CREATE FUNCTION report_order(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
	IF current_user = 'regress_tenant' THEN
		PERFORM report(a, b);
	END IF;
	RETURN bttextcmp(a, b);
END $$;
CREATE OPERATOR === (LEFTARG = text, RIGHTARG = text, FUNCTION = report, RESTRICT = eqsel);
CREATE OPERATOR CLASS reporting_ops FOR TYPE text USING btree AS
	OPERATOR 1 <, OPERATOR 3 ===, FUNCTION 1 report_order(text, text);
CREATE INDEX ON items (secret reporting_ops);
ANALYZE items;

CREATE ROLE regress_tenant;
GRANT SELECT ON items TO regress_tenant;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON items USING (tenant = current_setting('regress.tenant')::int);
SET regress.tenant = 3;
CREATE TEMP VIEW cases AS
SELECT filter, format('SELECT id FROM items WHERE ' || filter || ' ORDER BY %1$s LIMIT 10', :'d') AS query
FROM unnest(ARRAY['true', 'secret === ''secret of 3''', 'secret === ''secret of 4''', '%s < 0.1', 'place < 200']) filter;
GRANT SELECT ON cases TO regress_tenant;

-- Without the policy, the function does see other rows.
SELECT count(*) FROM items WHERE secret || '' === 'secret of 3';

-- The policy itself is answered by a B-tree, or by a key column.  The bound is not used in the index.
SET ROLE regress_tenant;
SELECT filter, pg_temp.strategy(query), cardinality(pg_temp.answer(query)) FROM cases;
RESET ROLE;
DROP INDEX plain, by_tenant;
SET enable_sort = off;
CREATE INDEX keyed ON items USING sketchnn (tenant, v, secret, place);
SET ROLE regress_tenant;
SELECT filter, pg_temp.strategy(query), cardinality(pg_temp.answer(query)) FROM cases;
RESET ROLE;
RESET enable_sort;

-- A threshold ends the search at the first visible row that fails it.
DROP INDEX keyed;
CREATE INDEX plain ON items USING sketchnn (v);
ALTER POLICY own ON items USING (tenant % 2 = 1);
SET ROLE regress_tenant;
SELECT radius, pg_temp.strategy(query), pg_temp.wasted(query) < 40, cardinality(pg_temp.answer(query)), pg_temp.is_right(query)
FROM unnest('{0.1, 4.8}'::float8[]) radius,
	format('SELECT id FROM items WHERE 1 - (%1$s) > 1 - %2$s ORDER BY %1$s LIMIT 100', :'d', radius) query;
RESET ROLE;

-- The values of a policy's subquery drive an index, in each form and for each reader.
CREATE INDEX ON items (id);
CREATE TABLE shares AS SELECT id % 60 AS reader, id FROM items UNION ALL VALUES (3, NULL::int), (3, 3);
CREATE INDEX ON shares (reader);
ANALYZE shares;
GRANT SELECT ON shares TO regress_tenant;
CREATE FUNCTION pg_temp.under(policy text, query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	outcome text;
BEGIN
	EXECUTE format('ALTER POLICY own ON items USING (%s)', replace(policy, '@', 'current_setting(''regress.tenant'')::int'));
	SET LOCAL ROLE regress_tenant;
	outcome := concat_ws(', ', pg_temp.wasted(query) < 30, pg_temp.is_right(query),
		jsonb_path_exists(pg_temp.analyzed(query), 'strict $.** ? (@."Index Name" == "items_id_idx" && @."Actual Loops" > 0)'));
	RESET ROLE;
	RETURN outcome;
END $$;
SELECT pg_temp.under(policy, format('SELECT id FROM items ORDER BY %s LIMIT 10', :'d')) FROM unnest(ARRAY[
	'id IN (SELECT id FROM shares WHERE reader = @)',
	'EXISTS (SELECT FROM shares s WHERE s.id = items.id AND reader = @)',
	'id < 5 OR id IN (SELECT id FROM shares WHERE reader = @)',
	'id IN (SELECT id FROM shares WHERE reader = -@)',
	'id NOT IN (SELECT id FROM shares WHERE reader = @ + 1)']) policy;

-- A subquery whose parameter changes gives each outer row its own values.
SELECT pg_temp.is_right(format('SELECT n, ARRAY(SELECT id FROM items WHERE id < 0 OR id IN (SELECT id FROM shares WHERE reader = n)
	ORDER BY %s LIMIT 100) FROM generate_series(4, 7) n', :'d'));

-- A policy that no index answers and no row passes.
ALTER POLICY own ON items USING (tenant + 0 > current_setting('regress.tenant')::int + 100);
SET ROLE regress_tenant;
SELECT pg_temp.strategy(query), cardinality(pg_temp.answer(query)) FROM cases WHERE filter = 'true';
RESET ROLE;

DROP VIEW cases;
DROP TABLE items, shares;
DROP OPERATOR FAMILY reporting_ops USING btree;
DROP FUNCTION report, report_order CASCADE;
DROP ROLE regress_tenant;
