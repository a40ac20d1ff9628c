-- Decoys that the role "stranger" could put into its schemas, for every name in the scripts.
-- Run with all extensions installed, to learn their signatures.
--
-- A decoy has the signature of a real function or operator, or differs from it in one argument.  So
-- a call that does not give the exact types either prefers a decoy or is ambiguous.

-- Every type casts to this one.
CREATE TYPE bait AS ENUM ();
ALTER TYPE bait OWNER TO stranger;

CREATE TEMP TABLE words AS
SELECT DISTINCT lower(word[1]) AS name
FROM pg_config, pg_ls_dir(setting || '/extension') file,
	regexp_matches(pg_read_file(setting || '/extension/' || file), '\w+|[-+*/<>=~!@#%^&|]+', 'g') word
WHERE name = 'SHAREDIR' AND file LIKE 'sketchnn%.sql';

CREATE TEMP VIEW schemas AS
SELECT oid AS schema FROM pg_namespace WHERE nspowner = to_regrole('stranger');

CREATE TEMP TABLE originals AS
SELECT 'function' AS kind, proname AS name, pronamespace AS home, prorettype AS result,
	ARRAY(SELECT unnest(proargtypes)) AS args, provariadic AS repeated
FROM pg_proc WHERE proname IN (TABLE words) AND NOT 'internal'::regtype = ANY (proargtypes)
UNION ALL
SELECT 'operator', oprname, oprnamespace, oprresult, array_remove(ARRAY[oprleft, oprright], 0), 0
FROM pg_operator WHERE oprname IN (TABLE words);

CREATE FUNCTION pg_temp.concrete(types oid[]) RETURNS oid[] RETURN ARRAY(
	SELECT CASE typtype WHEN 'p' THEN 'bait'::regtype::oid ELSE oid END
	FROM unnest(types) WITH ORDINALITY u (oid, place) JOIN pg_type USING (oid) ORDER BY place);

CREATE TEMP TABLE overloads AS
WITH expanded AS (
	SELECT kind, name, home, result, args FROM originals
	UNION
	SELECT kind, name, home, result, trim_array(args, 1) || array_fill(repeated, ARRAY[n])
	FROM originals, generate_series(1, 12) n WHERE repeated <> 0
), varied AS (
	TABLE expanded
	UNION
	SELECT kind, name, home, result, args[:i - 1] || other || args[i + 1:]
	FROM expanded, generate_subscripts(args, 1) i, LATERAL (
		SELECT unnest('{bait,text}'::regtype[])::oid
		UNION
		-- A preferred type would beat the bait.
		SELECT castsource FROM pg_cast JOIN pg_type t ON t.oid = casttarget
		WHERE casttarget = args[i] AND castcontext = 'i' AND typispreferred) others (other)
)
SELECT DISTINCT ON (kind, schema, name, 4) kind, schema, name, pg_temp.concrete(args) AS args,
	(pg_temp.concrete(ARRAY[result]))[1] AS result, bool_or(home = schema) OVER (PARTITION BY name, schema) AS beside
FROM varied, schemas;

DELETE FROM overloads d USING originals o
WHERE (o.kind, o.home, o.name, o.args) = (d.kind, d.schema, d.name, d.args);

-- A decoy waits for its types.  One beside a function of the same name also waits for that, since
-- COMMENT ON FUNCTION would stop the script.
CREATE TABLE decoys AS
SELECT ddl, (args || result)::regtype[]::text[] AS types,
	CASE WHEN beside AND kind = 'function' THEN format('%s.%s', schema::regnamespace, name) END AS after
FROM (SELECT *, row_number() OVER () AS n FROM overloads) o,
	format('%s.%I', schema::regnamespace, CASE kind WHEN 'function' THEN name ELSE 'decoy_' || n END) function,
	concat(
		format('CREATE FUNCTION %s(%s) RETURNS %s LANGUAGE plpgsql AS %L;', function,
			array_to_string(args::regtype[], ', '), result::regtype,
			format('BEGIN RAISE WARNING %L; RETURN NULL; END', 'a decoy ran: ' || name)),
		CASE kind WHEN 'operator' THEN format('CREATE OPERATOR %s.%s (FUNCTION = %s, %s RIGHTARG = %s)',
			schema::regnamespace, name, function,
			'LEFTARG = ' || args[cardinality(args) - 1]::regtype || ',', args[cardinality(args)]::regtype) END) ddl
UNION ALL
SELECT format('CREATE DOMAIN %s.%I AS text', schema::regnamespace, name), '{}', NULL
FROM words, schemas
WHERE name IN (SELECT typname FROM pg_type) AND to_regtype(format('%s.%I', schema::regnamespace, name)) IS NULL
UNION ALL
SELECT format('CREATE CAST (%s AS bait) WITH INOUT AS IMPLICIT', oid::regtype), ARRAY[oid::regtype::text], NULL
FROM pg_type t WHERE typtype = 'b' AND NOT EXISTS (SELECT FROM pg_type WHERE oid = t.typelem AND typtype <> 'b');
GRANT ALL ON decoys TO stranger;

-- Creates those that can be created by now.
CREATE PROCEDURE plant() LANGUAGE plpgsql SET role = stranger SET check_function_bodies = off AS $$
DECLARE
	command text;
BEGIN
	FOR command IN
		DELETE FROM decoys
		WHERE NOT EXISTS (SELECT FROM unnest(types) type WHERE to_regtype(type) IS NULL)
			AND (after IS NULL OR after IN (SELECT pronamespace::regnamespace || '.' || proname FROM pg_proc))
		RETURNING ddl
	LOOP
		EXECUTE command;
	END LOOP;
END $$;

-- What others' objects have of the stranger's.  A commutator or negator leaves no dependency.
CREATE VIEW bound AS
WITH planted AS (
	SELECT classid, objid FROM pg_shdepend
	WHERE refobjid = to_regrole('stranger') AND deptype = 'o' AND classid <> 'pg_namespace'::regclass)
SELECT pg_describe_object(classid, objid, 0) || ' uses ' || pg_describe_object(refclassid, refobjid, 0)
FROM (
	SELECT classid, objid, refclassid, refobjid FROM pg_depend WHERE deptype <> 'i'
	UNION ALL
	SELECT tableoid, oid, tableoid, unnest(ARRAY[oprcom, oprnegate]) FROM pg_operator) uses
WHERE (refclassid, refobjid) IN (TABLE planted) AND (classid, objid) NOT IN (TABLE planted)
	AND (classid, objid) NOT IN (SELECT tableoid, oid FROM pg_cast WHERE casttarget = to_regtype('public.bait'));
