# Rows that depend on nothing but their ids, and checks of the indexes on them.
package SketchnnRows;

use strict;
use warnings;

use Exporter 'import';
use IPC::Run;
use PostgreSQL::Test::Utils;

our @EXPORT = qw(create_row_functions create_items verify_items stray_entries small_balls start_script);

sub create_row_functions
{
	my ($node, $database) = @_;

	$node->safe_psql($database // 'postgres', <<'SQL');
CREATE FUNCTION vector_of(id bigint, dimensions int DEFAULT 16) RETURNS real[]
	LANGUAGE sql IMMUTABLE PARALLEL SAFE
	RETURN ARRAY(SELECT (hashint8(id * 16384 + i) / 2e9::float8)::real
				 FROM generate_series(1, dimensions) i);

-- A few words are longer than a page.
CREATE FUNCTION word_of(id bigint) RETURNS text LANGUAGE sql IMMUTABLE
	RETURN repeat(left(md5(id::text), 7), CASE id % 997 WHEN 0 THEN 1200 ELSE 1 END);

-- A few tenants have most of the rows.
CREATE FUNCTION tenant_of(id int) RETURNS int LANGUAGE sql IMMUTABLE PARALLEL SAFE
	RETURN 1000 / (1 + abs(hashint4(id) % 1000));

-- Raises an error unless a search within a tenant gives all its rows, and first those without a value.
CREATE FUNCTION verify_tenant(tenant int) RETURNS void LANGUAGE plpgsql
	SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
DECLARE
	same boolean;
BEGIN
	EXECUTE 'SELECT (SELECT (array_agg(id ORDER BY id), array_agg(score IS NULL ORDER BY place))
			FROM (SELECT *, row_number() OVER () AS place FROM (
				SELECT id, 1 - (v <=> vector_of(0)) AS score FROM items WHERE tenant_of(id) = $1
				ORDER BY score DESC LIMIT 100000000) scan) numbered)
		IS NOT DISTINCT FROM (SELECT (array_agg(id ORDER BY id), array_agg(v IS NULL ORDER BY v IS NULL DESC))
			FROM items WHERE tenant_of(id) + 0 = $1)' INTO same USING tenant;
	ASSERT same, 'rows are lost or repeated for tenant ' || tenant;
END $$;

-- Some rows are NULL, and some are copies of one value.
CREATE FUNCTION new_items(first int, last int) RETURNS TABLE (id int, v real[], w text)
	LANGUAGE sql IMMUTABLE AS $$
	SELECT id, CASE WHEN id % 10 = 1 THEN vector_of(1) WHEN id % 50 > 0 THEN vector_of(id) END,
		nullif(word_of(id), word_of(id / 60 * 60))
	FROM generate_series(first, last) id $$;

-- Raises an error unless an index scan run to its end returns each row once, and a scan at recall 1
-- finds the distances that a sort finds.  Each comparison is made in one snapshot.
CREATE FUNCTION verify_scan(source regclass, distance text) RETURNS void LANGUAGE plpgsql
	SET enable_seqscan = off SET enable_sort = off SET jit = off SET sketchnn.recall = 0.95 AS $$
DECLARE
	scan text := format('SELECT id, %s AS d FROM %s ORDER BY 2', distance, source);
	plan text;
	same boolean;
BEGIN
	EXECUTE 'EXPLAIN ' || scan INTO plan;
	ASSERT plan LIKE 'Custom Scan (sketchnn search)%', plan;
	EXECUTE format('SELECT (SELECT array_agg(id ORDER BY id) FROM (%s LIMIT 100000000) scan)
		IS NOT DISTINCT FROM (SELECT array_agg(id ORDER BY id) FROM %s)', scan, source) INTO same;
	ASSERT same, 'rows are lost or repeated by ' || scan;

	PERFORM set_config('sketchnn.recall', '1', true);
	EXECUTE format('SELECT ARRAY(SELECT d FROM (%1$s LIMIT 10) scan) =
		ARRAY(SELECT d FROM (SELECT %2$s AS d FROM %3$s OFFSET 0) every ORDER BY d LIMIT 10)',
		scan, distance, source) INTO same;
	ASSERT same, 'the nearest rows are missed by ' || scan;
END $$;
SQL
	return;
}

# The table "items", with an index of each shape: balls with guests, balls by tenant without values, narrow sketches, and strings.
sub create_items
{
	my ($node, $rows, $persistence) = @_;

	$persistence //= '';
	$node->safe_psql(
		'postgres', qq{
		CREATE $persistence TABLE items (id int PRIMARY KEY, v real[], w text);
		INSERT INTO items SELECT * FROM new_items(1, $rows);
		CREATE INDEX items_balls ON items USING sketchnn (v) WITH (spill = on);
		CREATE INDEX items_tenants ON items USING sketchnn (tenant_of(id), v real_cosine_ops, id) WITH (bits = 0);
		CREATE INDEX items_narrow ON items USING sketchnn (v real_l1_ops) WITH (width = 4);
		CREATE INDEX items_words ON items USING sketchnn (w)});
	return;
}

# What is wrong with the indexes of "items": nothing, if all is well.
sub verify_items
{
	my ($node) = @_;
	my (undef, undef, $errors) = $node->psql(
		'postgres', q{
		SET client_min_messages = warning;
		SELECT sketchnn_check(name::regclass)
		FROM unnest('{items_balls, items_tenants, items_narrow, items_words}'::text[]) name;
		SELECT verify_tenant(tenant) FROM unnest('{1, 2, 5, 30, 500}'::int[]) tenant;
		SELECT verify_scan('items', distance)
		FROM unnest(ARRAY['v <-> vector_of(0)', 'v <+> vector_of(0)', 'w <~~> ''a0b1c2d''']) distance});

	return $errors;
}

# How many more entries than rows the indexes of balls have after a VACUUM: 0, if none slipped past.
sub stray_entries
{
	my ($node) = @_;

	return $node->safe_psql(
		'postgres', q{
		VACUUM (INDEX_CLEANUP on) items;
		SELECT sum(rows) - (SELECT 2 * count(v) + count(w) FROM items)
		FROM unnest('{items_balls, items_tenants, items_words}'::regclass[]) name, sketchnn_stats(name)});
}

# Key columns that fill the pages, so that a few hundred rows need several levels.
sub small_balls { return join ', ', $_[0], ('id') x 31; }

# Runs a psql script in the background.  Returns a hash of the IPC::Run "harness", its "timer", and
# what has come "out" and on "err" so far.
sub start_script
{
	my ($node, $name, $script) = @_;
	my $file = $node->basedir . "/$name.sql";
	my $job =
	  { out => '', err => '', timer => IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default) };

	unlink $file;
	append_to_file($file, $script);
	$job->{harness} = IPC::Run::start(
		[ 'psql', '-XAtq', '-v', 'ON_ERROR_STOP=1', '-f', $file, $node->connstr('postgres') ],
		'<', \undef, '>', \$job->{out}, '2>', \$job->{err}, $job->{timer});
	return $job;
}

1;
