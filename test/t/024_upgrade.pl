# What each release stored works on this checkout, before and after ALTER EXTENSION ... UPDATE.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use SketchnnRows;
use Test::More;

plan skip_all => "the releases need the repository's history, 64 bits and PostgreSQL 18 or earlier"
  unless $ENV{SKETCHNN_RELEASE_BINS};

# Of the release under test.
my ($node, %classes, $stored_by_release, $next_id);

sub sql { return $node->safe_psql($_[1] // 'postgres', "SET client_min_messages = warning; $_[0]"); }

my $tables = <<'SQL';
CREATE FUNCTION gap(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
	AS 'BEGIN RETURN abs(a - b); END';
CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int, FUNCTION = gap);
CREATE OPERATOR CLASS own_ops FOR TYPE int USING sketchnn AS
	OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 gap(int, int);

CREATE TABLE plain (id int, v real[], bytes bytea, w text, bits sketch(64), n int);
CREATE TABLE narrow (LIKE plain);
CREATE PROCEDURE add_rows(first int, last int) LANGUAGE sql AS $$
	WITH added AS (
		INSERT INTO plain
		SELECT id, vector_of(id, 36), sha512(int4send(id)), md5(id::text)::varchar(7),
			hashint8extended(id, 0)::sketch(64), id * 37 % 10007
		FROM generate_series(first, last) id
		UNION ALL SELECT -first, NULL, NULL, NULL, NULL, NULL
		RETURNING *)
	INSERT INTO narrow TABLE added $$;
CALL add_rows(1, 1100);

CREATE VIEW new_values AS
	SELECT coding, 5::bigint::sketch(64) AS bits, '{1, 2.5}'::real[] AS v,
		sketch_set_agg(i::bit(20)::varbit::sketch, coding) AS members
	FROM unnest('{gamma,delta,wah}'::text[]) coding, generate_series(3, 90000, 997) i GROUP BY coding;
CREATE TABLE stored_values AS TABLE new_values;

CREATE ROLE reader;
SELECT sketchnn_train('balls', 'plain', 'v', 4), sketchnn_train('planes', 'plain', 'w', 4);
SELECT sketchnn_grant_pivots('planes', 'reader');
CREATE VIEW set_names AS SELECT name FROM sketchnn_pivot_sets;
ALTER VIEW set_names OWNER TO reader;
SQL

my $stored = q{
	SELECT * FROM stored_values ORDER BY coding;
	SELECT * FROM sketchnn_pivot_sets JOIN sketchnn_pivots ON pivot_set = name ORDER BY name, bit;
	SELECT sketchnn_sketch(vector_of(i, 36), 'balls'), sketchnn_sketch(i::text, 'planes')
	FROM generate_series(1, 20) i;
	TABLE set_names;
	SET ROLE reader;
	SELECT DISTINCT pivot_set FROM sketchnn_pivots};
my $indexes = q{pg_index WHERE indrelid IN ('plain'::regclass, 'narrow'::regclass)};

# For each operator class: the indexed expression, the operator and a query.
sub classes_of
{
	my %has = map { $_ => 1 } @_;
	my %operators = (l2 => '<->', l1 => '<+>', cosine => '<=>', ip => '<#>');
	my %all = (
		(map { ("real_${_}_ops" => [ 'v', $operators{$_}, 'vector_of(0, 36)' ]) } keys %operators),
		(map { ("bytea_${_}_ops" => [ 'bytes', $operators{$_}, q{sha512('')} ]) } qw(l2 l1)),
		text_edit_ops => [ 'w', '<~~>', q{'a0b1c2d'} ],
		sketch_hamming_ops => [ 'bits', '<->', '12345::bigint::sketch(64)' ],
		own_ops => [ 'n', '<->', '77' ]);

	for my $type ($has{sketchnn_vector} ? qw(vector halfvec) : ())
	{
		$all{"${type}_${_}_ops"} = [ "(v::$type(36))", $operators{$_}, "vector_of(0, 36)::$type" ]
		  for keys %operators;
	}
	$all{text_trgm_ops} = [ 'w', '<->', q{'a0b1c2d'} ] if $has{sketchnn_trgm};
	$all{citext_edit_ops} = [ '(w::citext)', '<~~>', q{'A0B1C2D'::citext} ] if $has{sketchnn_citext};
	return %all;
}

sub indexes_work
{
	my ($name, $database) = @_;
	my $checks = "SELECT count(sketchnn_check(indexrelid)) FROM $indexes;";

	for my $table (qw(plain narrow))
	{
		$checks .= "DO \$do\$ BEGIN PERFORM verify_scan('$table', \$\$@$_\$\$); END \$do\$;" for values %classes;
	}
	return is(sql($checks, $database), 2 * keys %classes, $name);
}

sub everything_works
{
	my ($when) = @_;

	is(sql($stored), $stored_by_release, "values and pivot sets are as stored $when");
	indexes_work("indexes are sound and find the nearest rows $when");
	sql("CALL add_rows($next_id, $next_id + 299);
		DELETE FROM plain WHERE id % 11 = $next_id % 11; DELETE FROM narrow WHERE id % 11 = $next_id % 11;
		VACUUM plain, narrow");
	$next_id += 300;
	indexes_work("they still do after inserts and VACUUM $when");
	cmp_ok(sql("SELECT min(recall) FROM sketchnn_evaluate('plain_text_edit_ops', queries => 50)"),
		'>', 0.9, "the recall holds $when");
	is(sql(q{SELECT sketchnn_train('new', 'plain', 'v', 3), sketchnn_drop_pivots('new')}),
		'3|', "a pivot set can be trained and dropped $when");
	return;
}

# A dump for pg_upgrade defines each member of an extension in full.
sub members
{
	my ($database) = @_;
	my ($script) = run_command([ 'pg_dump', '--binary-upgrade', '--schema-only', $node->connstr($database) ]);

	return [ sort map { s/^.*(binary_upgrade|relfrozenxid|WHERE oid|unrestrict).*\n//mgr }
		  grep { /ALTER EXTENSION sketchnn\w* ADD|Name: [^;]*sketchnn|Type: COMMENT/ } split /^--\n(?=-- Name)/m, $script ];
}

# The members in a new database, after CREATE EXTENSION with these options.
sub fresh_members
{
	my ($options, @extensions) = @_;

	sql('DROP DATABASE IF EXISTS fresh; CREATE DATABASE fresh');
	sql("CREATE EXTENSION $_ $options CASCADE", 'fresh') for @extensions;
	return members('fresh');
}

# What 1.1 let happen unnoticed: a key that changed its type, and a script that took a decoy.
sub store_faults
{
	sql('CREATE DATABASE faults');
	sql(<<'SQL', 'faults');
CREATE EXTENSION sketchnn;
CREATE EXTENSION citext;
CREATE TABLE kept AS
	SELECT 'Tenant' || i % 10 AS tenant, ARRAY[sin(i), cos(i * 7)]::real[] AS v FROM generate_series(1, 2000) i;
CREATE TABLE changed AS TABLE kept;
CREATE INDEX ON kept USING sketchnn (tenant, v);
CREATE INDEX ON changed USING sketchnn (tenant, v);
ALTER TABLE changed ALTER tenant TYPE citext;

CREATE EXTENSION pg_trgm;
CREATE SCHEMA app;
CREATE FUNCTION app.similarity_dist(text, text) RETURNS real IMMUTABLE RETURN 0;
CREATE EXTENSION sketchnn_trgm SCHEMA app;
SQL
	is(rows_of_tenant('changed'), 0, 'the release loses the rows of a key that became citext');
	return;
}

# How many rows a search finds, and its warnings.
sub rows_of_tenant
{
	my (undef, $count, $messages) = $node->psql('faults', qq{
		SET enable_sort = off; SET sketchnn.recall = 1;
		SELECT count(*) FROM (SELECT FROM $_[0] WHERE tenant = 'Tenant3' ORDER BY v <-> '{0,0}' LIMIT 500) s});

	return $count . $messages;
}

sub faults_are_noticed
{
	is(rows_of_tenant('kept'), 200, 'a key that kept its type gives all rows');
	like(rows_of_tenant('changed'), qr/^200\D.*cannot use its column "tenant".*REINDEX/s,
		'one that became citext gives all rows, and asks for REINDEX');
	sql('REINDEX TABLE changed', 'faults');
	is(rows_of_tenant('changed'), 200, 'which ends the warning');
	like(($node->psql('faults', 'ALTER EXTENSION sketchnn UPDATE'))[2],
		qr/"sketchnn_trgm" uses function app.similarity_dist/, 'the update reports the decoy');
	return;
}

sub upgrade_from
{
	my ($release, $bin) = @_;
	my $version = q{SELECT extversion FROM pg_extension WHERE extname = 'sketchnn'};

	$node = do { local $ENV{PATH} = "$bin:$ENV{PATH}"; start_node("release_$release") };
	is(sql($version), $release, "the release is version $release");

	my @extensions = (
		'sketchnn',
		has_extension($node, 'vector') ? 'sketchnn_vector' : (),
		grep { has_extension($node, $_) } qw(sketchnn_trgm sketchnn_citext));

	%classes = classes_of(@extensions);
	sql("CREATE EXTENSION IF NOT EXISTS $_ CASCADE") for @extensions;
	create_row_functions($node);
	sql($tables);
	for my $class (sort keys %classes)
	{
		my $narrow = { real_l2_ops => 'WITH (pivots = balls)', text_trgm_ops => '' }->{$class} // 'WITH (width = 4)';

		sql("CREATE INDEX plain_$class ON plain USING sketchnn ($classes{$class}[0] $class);
			CREATE INDEX ON narrow USING sketchnn ($classes{$class}[0] $class) $narrow");
	}
	store_faults() if $release eq '1.1';

	$stored_by_release = sql($stored);
	my $released_members = members('postgres');
	my $dump = PostgreSQL::Test::Utils::tempdir . '/release.sql';
	system_or_bail('pg_dump', '-f', $dump, $node->connstr('postgres'));

	# These rows reach the new build only through the release's WAL.
	sql('CHECKPOINT; CALL add_rows(1101, 1400)');
	$next_id = 1401;
	$node->stop('immediate');
	$node->start;

	cmp_ok(scalar @$released_members, '>', 100, 'the dump lists the members');
	is_deeply(fresh_members("VERSION '$release'", @extensions),
		$released_members, "the scripts of $release make the objects that they made in the release");
	faults_are_noticed() if $release eq '1.1';

	everything_works('before the update');
	is(($node->psql('postgres', join ';', 'SET client_min_messages = warning', map { "ALTER EXTENSION $_ UPDATE" } @extensions))[2],
		'', 'the update has nothing to report');
	is(sql($version), '1.2', 'it gives version 1.2');
	is_deeply(members('postgres'), fresh_members('', @extensions), 'and the objects of a fresh database');
	everything_works('after the update');
	is(sql("SELECT DISTINCT format_version FROM (SELECT indexrelid FROM $indexes) i, sketchnn_stats(indexrelid)"),
		$release eq '1.0' ? 1 : 2, 'the indexes keep their format');
	if ($release eq '1.0')
	{
		sql('REINDEX TABLE plain; REINDEX TABLE narrow');
		everything_works('after REINDEX has changed the format');
	}

	sql('CREATE DATABASE restored');
	sql("\\i $dump", 'restored');
	is(sql($stored, 'restored'), $stored_by_release, "the release's dump restores the values and pivot sets");
	indexes_work('and the indexes', 'restored');
	$node->stop;
	return;
}

for my $bin (split /:/, $ENV{SKETCHNN_RELEASE_BINS})
{
	my ($release) = $bin =~ m{.*/release-([\d.]+)/};

	subtest "from $release" => \&upgrade_from, $release, $bin;
}

done_testing();
